package checkpoint

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/cockroachdb/pebble/v2/vfs"

	"github.com/tidal-pg/tidal-pg/engine/internal/ddl"
	"github.com/tidal-pg/tidal-pg/engine/internal/record"
	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/engine/store"
	"github.com/tidal-pg/tidal-pg/wal"
)

func copyOfFixture(t *testing.T) vfs.FS {
	fs := vfs.NewMem()
	if _, err := vfs.Clone(vfs.Default, fs, "../../../tests/testdata/format-2/data", "data"); err != nil {
		t.Fatal(err)
	}
	return fs
}

// census notes the kinds that a log and a store use.
type census struct {
	kinds map[string]bool
	json  []byte
}

func (c *census) Apply(batch []wal.Entry[struct{}]) error {
	for _, entry := range batch {
		c.kinds[fmt.Sprint("record ", entry.Record[0])] = true
		if body := entry.Record[record.HeaderBytes:]; record.Kind(entry.Record[0]) != record.Writes {
			c.json = append(c.json, body...)
		} else {
			c.noteOperations(body)
		}
	}
	return nil
}

func (*census) Fail(struct{}, error) {}

// noteOperations stops at the key of a table whose keys are not integers.
func (c *census) noteOperations(body []byte) {
	for r := record.NewReader(body, schema.Int8); r.Next(); {
		c.kinds[fmt.Sprint("operation ", r.Op.Kind)] = true
	}
}

func TestTheNewestFormatsFixtureUsesEveryKind(t *testing.T) {
	const mostIDs = 64
	fs, c := copyOfFixture(t), census{kinds: map[string]bool{}}
	st, err := store.Open(fs, "data", nil)
	if err != nil {
		t.Fatal(err)
	}
	defer st.Close()
	log, err := wal.Open(wal.Options{FS: fs, Dir: "data/wal"}, wal.Position(st.Position()), &c)
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	var want []string
	for kind := catalogPart; kind <= retractionsPart; kind++ {
		if kind == lineagePart { // which only a node of a cluster has
			continue
		}
		want = append(want, fmt.Sprint("page ", kind))
		for i := range uint32(mostIDs * mostIDs) {
			_ = st.Load(store.Part{Table: i / mostIDs, Kind: kind, ID: i % mostIDs}, func(uint32, []byte) error {
				c.kinds[fmt.Sprint("page ", kind)] = true
				return nil
			})
		}
	}
	for table := range uint32(mostIDs) {
		_ = st.History(table, 0, 1, func(_ uint64, chunk []byte) error {
			c.noteOperations(chunk)
			return nil
		})
	}
	for kind := record.Writes; kind <= record.Keys; kind++ {
		want = append(want, fmt.Sprint("record ", kind))
	}
	for kind := record.UseTable; int(kind) < record.OpKinds; kind++ {
		want = append(want, fmt.Sprint("operation ", kind))
	}
	missing := slices.DeleteFunc(want, func(kind string) bool { return c.kinds[kind] })
	for _, action := range []ddl.Action{
		ddl.CreateTable, ddl.DropTable, ddl.AddColumn, ddl.CreateSignal, ddl.DropSignal, ddl.CreateProfile, ddl.DropProfile, ddl.CreateView, ddl.DropView,
		ddl.AlterTable, ddl.AlterColumn, ddl.DropColumn, ddl.AlterSignal,
		ddl.CreateRole, ddl.AlterRole, ddl.DropRole, "create_policy", "drop_policy", "start", "close", "sweep", "rejections",
	} {
		if !bytes.Contains(c.json, []byte(`"`+action+`"`)) {
			missing = append(missing, string(action))
		}
	}
	if len(missing) > 0 {
		t.Fatalf("the fixture lacks %v", missing)
	}
}
