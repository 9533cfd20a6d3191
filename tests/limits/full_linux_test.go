package limits

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

// startWithin starts a server that crashes if it maps more than so many MiB, after each restart too.
func startWithin(t *testing.T, capMiB int, flags ...string) *harness.Server {
	t.Helper()
	if harness.Racing() {
		t.Skip("the race detector maps several times the memory that the program uses")
	}
	server := harness.Prepare(t, flags...)
	server.Ulimit = fmt.Sprint("-d ", capMiB*kib)
	server.Restart()
	return server
}

// filling is a way to fill the memory, a COPY at a time.
type filling struct {
	name, schema, relation string
	batchRows              int
	line                   func(random *rand.Rand, n int) string
}

const fillingItems = 100_000

var fillings = []filling{
	{
		name: "text", relation: "t", batchRows: 1000,
		schema: "CREATE TABLE t (id bigint PRIMARY KEY, body text SEARCHABLE)",
		line: func(random *rand.Rand, n int) string {
			line := fmt.Sprint(n, "\t")
			for range 100 {
				line += fmt.Sprintf("w%x ", random.Uint64()>>24)
			}
			return line
		},
	},
	{
		name: "vectors", relation: "t", batchRows: 2000,
		schema: "CREATE TABLE t (id bigint PRIMARY KEY, embedding vector(768))",
		line: func(random *rand.Rand, n int) string {
			line := fmt.Appendf(nil, "%d\t[1", n)
			for range 767 {
				line = append(line, ',', byte('0'+random.IntN(10)))
			}
			return string(line) + "]"
		},
	},
	{
		name: "users", relation: "t.events (signal, item_id, user_id)", batchRows: 20_000,
		schema: "CREATE TABLE t (id bigint PRIMARY KEY, maker bigint CREATOR); CREATE SIGNAL like ON t",
		line: func(random *rand.Rand, n int) string {
			return fmt.Sprintf("like\t%d\tuser-%d", random.IntN(fillingItems), n/8)
		},
	},
	{
		name: "long values", relation: "t", batchRows: 4,
		schema: "CREATE TABLE t (id bigint PRIMARY KEY, body text)",
		line:   func(_ *rand.Rand, n int) string { return fmt.Sprint(n, "\t", strings.Repeat("x", mib)) },
	},
	{
		name: "short rows", relation: "t", batchRows: 50_000,
		schema: "CREATE TABLE t (id bigint PRIMARY KEY, n integer)",
		line:   func(_ *rand.Rand, n int) string { return fmt.Sprint(n, "\t", n%1000) },
	},
}

func (f *filling) copyBatch(c *harness.Client, batch int) error {
	random := rand.New(rand.NewPCG(1, uint64(batch)))
	var data strings.Builder
	for n := range f.batchRows {
		data.WriteString(f.line(random, batch*f.batchRows+n) + "\n")
	}
	return c.CopyIn("COPY "+f.relation+" FROM STDIN", data.String())
}

func TestLoadingEndsInARefusalThatLosesNothing(t *testing.T) {
	capMiB, tried := 320, fillings[:3]
	if *long {
		capMiB, tried = 700, fillings
	}
	for _, f := range tried {
		t.Run(f.name, func(t *testing.T) {
			server := startWithin(t, capMiB)
			c := server.Connect(t)
			c.Do(f.schema)
			count := "SELECT count(*) FROM t"
			if f.name == "users" {
				insertItems(t, c, fillingItems)
				count = "SELECT sum(count_all)::bigint FROM t.stats"
			}
			batches := 0
			err := f.copyBatch(c, batches)
			for ; err == nil; err = f.copyBatch(c, batches) {
				batches++
			}
			harness.WantError(t, err, "53200", `{"reason":"memory_limit"}`)
			t.Logf("refused after %d rows, at a peak of %d MiB", batches*f.batchRows, peakMiB(t, server))
			reads := func() {
				c.Want(count, fmt.Sprint(batches*f.batchRows))
				c.Want("RETRIEVE t ORDER BY id LIMIT 2 RETURNING id", "0", "1")
			}
			reads()

			server.Kill()
			server.Restart()
			c = server.Connect(t)
			reads()
			for err = nil; err == nil; batches++ { // a restart may leave the data more compact
				err = f.copyBatch(c, batches)
			}
			harness.WantError(t, err, "53200")
			c.Do("DELETE FROM t WHERE id % 3 <> 0 AND id < 1000000")
			must(t, f.copyBatch(c, batches))
			server.Stop()
		})
	}
}

func TestAColumnWhoseDefaultWouldNotFitIsRefused(t *testing.T) {
	server := startWithin(t, 600)
	c := server.Connect(t)
	c.Do("CREATE TABLE t (id bigint PRIMARY KEY, n integer)")
	insertItems(t, c, 100_000)
	err := c.Try("ALTER TABLE t ADD d text DEFAULT '" + strings.Repeat("x", 8*kib) + "'")
	harness.WantError(t, err, "53200", `{"reason":"memory_limit"}`)
	c.Do("ALTER TABLE t ADD d text DEFAULT 'short'")
	server.Kill()
	server.Restart()
	server.Connect(t).Want("RETRIEVE t WHERE id = 5 RETURNING d", "short")
}
