// Package wal is the write-ahead log: it puts opaque records in one order, makes
// them durable in groups, and only then hands them to a consumer. Replay uses
// the same consumer, so recovery and live writes share one code path. A Log's
// methods may be called from any number of goroutines.
//
// Its exported names are not meant for users: they were exported by accident, and stay only for compatibility.
//
// # Files
//
// A FileLog is a folder of segments and one HEAD file. Integers are little
// endian, and a checksum is the first 16 bytes of a BLAKE3 hash. A segment is
// named for the position of its first record, as in 00000000000000000001.wal.
// Both kinds of file appear by rename, so their first 44 bytes are never torn:
//
//	segment: "TIDALWAL" | version u32 | first position u64 | salt u64   | checksum
//	HEAD:    "TIDALEND" | version u32 | newest segment u64 | offset u64 | checksum
//
// A segment goes on with one frame for each group commit, and then zeros:
//
//	frame:   salt u64 | first position u64 | payload length u32 | checksum | payload
//	payload: (record length uvarint | record)...
//
// A frame's checksum covers its offset in the segment (u64), the 20 bytes before
// the checksum, and the payload. The salt is random and never shown to clients,
// so no record can pass for a frame, not even one that holds a copy of a frame.
//
// # Recovery
//
// A frame is written only after the one before it is synced, so a power cut can
// tear only the last. An invalid frame is therefore damage if a valid frame or
// a later record follows it, or if it lies before the offset in HEAD. Otherwise
// it is a torn tail, and is erased. HEAD is replaced when a
// segment is created, after recovery, once the log has been idle for a second or
// two, and on Close. It exposes what frames alone cannot: a missing newest
// segment, and a closed or idle log that has lost its end.
//
// # A full disk
//
// A frame that fails is erased, and its records are refused. If even that fails
// and the frame is whole, their error has a method Doubtful. Any failure but a
// full disk stops the log for good. After a full disk, each group and a timer
// try to mend it: erase the frame, check that there is room, and start a new
// segment. Open needs no room, and may return a log in that state.
package wal
