// Package jetstream is a log that several nodes share through NATS JetStream 2.11 or later.
//
// One stream is the total order. Every node, the writer included, applies a record once the stream has it. No record is
// stored twice, a node's records keep their order, and a node that cannot apply the very next message stops for good.
// A Cluster and a Log may be called from any goroutine.
//
// Only [Options] and [Status] are meant for users, since the engine's API has them; the other names were exported by
// accident, and stay only for compatibility.
//
// # Subjects
//
// The stream has the cluster's name, and its [Identity] in its metadata. Each Open makes a new writer, which publishes
// one message at a time to tidal.NAME.ID.log.WRITER. A stream of another identity does not listen there. The stream
// repeats what it has stored on tidal.NAME.ID.live.WRITER, and nodes fetch by sequence whatever they miss of that.
//
// # Messages
//
// Integers are little-endian.
//
//	version  1 byte, 2
//	kind     1 byte
//	writer   16 bytes
//	group    8 bytes, the writer's count of its group commits
//	witness  40 bytes, the sequence, mark and hash of the last message that the writer had applied; not in version 1
//	body
//	checksum 32 bytes, BLAKE3 of the identity's ID, its base in 8 bytes, and all the above
//
// Kind 0 is a filler, which has no body, and zeros for writer, group and witness. It starts a subject, or ends a run that was abandoned.
//
// Kind 1 is a group of up to 65,536 records. The body is each record's length as a uvarint, and then its bytes.
//
// Kind 2 is a chunk of one record that is too large for a message. The chunks of a record, its run, follow each other
// on their subject. The record takes effect at the chunk that completes it. The body is
//
//	first    8 bytes, the stream sequence of the run's first chunk, or 0 in that chunk
//	offset   8 bytes, of this chunk in the record
//	total    8 bytes, the record's length
//	data
//
// # Positions
//
// The last record of the message with stream sequence s has position base + s<<16 + 65535, and those before it count
// down from there. So a position tells whether any of its message is left to apply.
//
// # History
//
// NATS can lose the end of a stream and give the same sequences to other messages. So a message has a mark: its version,
// the time at which NATS stored it as nanoseconds in 8 bytes, and the first 7 bytes of its checksum. The hash of the
// history up to a message is the first 16 bytes of the BLAKE3 hash of its mark and the hash before it. It is zero until
// the first message of version 2. A checkpoint keeps the mark and the hash at its position.
//
// A node compares each message's witness with its own history. It also asks whether the stream still holds its last
// message: at Open, and before it applies or publishes anything after a reconnect, an unanswered question, a change of
// leader or a missed message. If that message has been trimmed, the archive that ends at it has the mark.
//
// # Archives
//
// An archive is a copy of a checkpoint, from which a new node starts. Flags, messages and exported names call it a
// snapshot, but it has nothing to do with a table's snapshot in the engine.
//
// Archives are objects named ID-POSITION-UPLOAD in the object store bucket that has the cluster's name. An object's
// description, which makes it exist, is written only after its chunks have been read back and verified. Its metadata
// has the mark of its last message, in hexadecimal under tidal.mark.
package jetstream
