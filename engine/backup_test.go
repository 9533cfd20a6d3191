package engine_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine"
)

func TestAnyDamageToABackupIsFound(t *testing.T) {
	f := newFixture(t)
	f.insert(1, 2)
	var buffer bytes.Buffer
	f.must(f.db.Backup(&buffer))
	whole := buffer.Bytes()
	verify := func(backup []byte) error { return engine.VerifyBackup(bytes.NewReader(backup)) }
	f.must(verify(whole))
	for i := range whole {
		flipped := slices.Clone(whole)
		flipped[i] ^= 1 << (i % 8)
		if verify(flipped) == nil || verify(whole[:i]) == nil {
			t.Fatalf("a flip or a cut at byte %d of %d passes", i, len(whole))
		}
	}
	if verify(append(slices.Clone(whole), 0)) == nil {
		t.Fatal("a byte past the end passes")
	}
	whole[len("TIDALBAK")] = 3
	if err := verify(whole); err == nil || !strings.Contains(err.Error(), "version 3") {
		t.Fatalf("a newer format gives %v", err)
	}
}
