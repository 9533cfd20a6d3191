package cluster

import (
	"fmt"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
	"github.com/tidal-pg/tidal-pg/tests/natsd"
)

const outOfMemory = "53200"

func TestACommitThatDoesNotFitIsRefusedByTheNodeThatTakesIt(t *testing.T) {
	nats := startNATS(t, natsd.Options{})
	small, other := startNode(t, via(nats, "--max-memory=300MB")...), startNode(t, via(nats)...)
	small.Do(postsSchema + `; CREATE TABLE many (id bigint PRIMARY KEY)`)
	rows := make([][]any, 100_000)
	for i := range rows {
		rows[i] = []any{i}
	}
	small.Load("many", "id", rows)
	before := small.position()
	harness.WantError(t, small.Try(fmt.Sprintf(`ALTER TABLE many ADD body text DEFAULT '%s'`, noise(8000))), outOfMemory)
	equal(t, "the position of a node that joins", startNode(t, via(nats)...).position(), before)
	small.Do(viewFirstPost)
	wantAgreement(t, small, other)
}

func TestABacklogLargerThanMemoryIsFollowedAndFetched(t *testing.T) {
	if !*long || harness.Racing() {
		t.Skip("it needs -long, and no race detector")
	}
	const commits, commitBytes, limit = 400, 2 << 20, "-d 512000"
	nats := startNATS(t, natsd.Options{})
	capped := func(flags ...string) *node {
		n := &node{Server: harness.Prepare(t, via(nats, flags...)...), t: t}
		n.Ulimit = limit
		n.restart()
		return n
	}
	writer, follower := startNode(t, via(nats)...), capped()
	writer.Do(notesSchema + `; INSERT INTO notes VALUES (1, '')`)
	body := noise(commitBytes + commits)
	for i := range commits {
		writer.Do(`UPDATE notes SET body = $1 WHERE id = 1`, body[i:][:commitBytes])
	}
	keeper := capped(oftenFlag)
	awaitEmptyStream(keeper)
	wantAgreement(t, writer, follower, keeper, capped())
}
