package tests

import (
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

const (
	samplesSchema = `DROP TABLE IF EXISTS samples; CREATE TABLE samples (
		id bigint PRIMARY KEY, flag boolean, small smallint, medium integer, large bigint, narrow real, wide double precision,
		body text, code varchar(5), token uuid, day date, wall timestamp, instant timestamptz, tags text[], doc jsonb,
		embedding vector(3))`
	sampleColumns = `id, flag, small, medium, large, narrow, wide, body, code, token, day, wall, instant, tags, doc, embedding`
)

// sample has a field for each of sampleColumns; nil is NULL.
type sample struct {
	ID                 int64
	Flag               *bool
	Small              *int16
	Medium             *int32
	Large              *int64
	Narrow             *float32
	Wide               *float64
	Body, Code, Token  *string
	Day, Wall, Instant *time.Time
	Tags               []*string
	Doc                *string
	Embedding          []float32
}

var samples = []sample{
	{ID: 1},
	{
		ID: 2, Flag: new(true), Small: new(int16(math.MaxInt16)), Medium: new(int32(math.MaxInt32)), Large: new(int64(math.MaxInt64)),
		Narrow: new(float32(0.1)), Wide: new(math.Pi * 1e300),
		Body: new("Léon 東京 🌊\t'q' \"q\" \\N,\r\n\\."), Code: new("ñandú"), Token: new("0f8fad5b-d9cb-469f-a165-70867728950e"),
		Day:       new(time.Date(2024, 2, 29, 0, 0, 0, 0, time.UTC)),
		Wall:      new(time.Date(2024, 2, 29, 23, 59, 59, 999999000, time.UTC)),
		Instant:   new(time.Date(2038, 1, 19, 3, 14, 8, 1000, time.UTC)),
		Tags:      []*string{new("a,b"), new(""), nil, new("NULL"), new(`{"\}`)},
		Doc:       new(`{"a": [1, 2.5, null], "b": "é"}`),
		Embedding: []float32{0.1, -2, 0},
	},
	{
		ID: 3, Flag: new(false), Small: new(int16(math.MinInt16)), Medium: new(int32(math.MinInt32)), Large: new(int64(math.MinInt64)),
		Narrow: new(float32(-math.MaxFloat32)), Wide: new(math.Inf(-1)),
		Body: new(""), Code: new(""), Token: new("00000000-0000-0000-0000-000000000000"),
		Day:     new(time.Date(1969, 12, 31, 0, 0, 0, 0, time.UTC)),
		Wall:    new(time.Date(1900, 1, 1, 0, 0, 0, 0, time.UTC)),
		Instant: new(time.Date(1969, 12, 31, 23, 59, 59, 500000000, time.UTC)),
		Tags:    []*string{}, Doc: new(`[]`), Embedding: []float32{math.MaxFloat32, math.SmallestNonzeroFloat32, -1e-20},
	},
}

func (s sample) values() []any {
	return []any{
		s.ID, s.Flag, s.Small, s.Medium, s.Large, s.Narrow, s.Wide, s.Body, s.Code, s.Token,
		s.Day, s.Wall, s.Instant, s.Tags, s.Doc, s.Embedding,
	}
}

func loadSamples(c *harness.Client) {
	var rows [][]any
	for _, s := range samples {
		rows = append(rows, s.values())
	}
	c.Do(samplesSchema)
	c.Load("samples", strings.ReplaceAll(sampleColumns, ",", ""), rows)
}

func checkSamples(t *testing.T, c *harness.Client) {
	t.Helper()
	rows, err := c.Query(t.Context(), `RETRIEVE samples ORDER BY id RETURNING `+sampleColumns)
	must(t, err)
	got, err := pgx.CollectRows(rows, pgx.RowToStructByPos[struct {
		sample
		Level string
	}])
	must(t, err)
	if len(got) != len(samples) {
		t.Fatalf("got %d rows, want %d", len(got), len(samples))
	}
	for i, row := range got {
		if row.Instant != nil {
			row.Instant = new(row.Instant.UTC())
		}
		want := samples[i].values()
		for column, value := range row.values() {
			if !reflect.DeepEqual(value, want[column]) {
				t.Errorf("row %d, column %d: got %v, want %v", row.ID, column+1,
					reflect.Indirect(reflect.ValueOf(value)), reflect.Indirect(reflect.ValueOf(want[column])))
			}
		}
	}
}

func TestEveryTypeRoundTripsThroughParametersAndCopyFrom(t *testing.T) {
	var placeholders []string
	for n := range samples[0].values() {
		placeholders = append(placeholders, fmt.Sprint("$", n+1))
	}
	insert := `INSERT INTO samples VALUES (` + strings.Join(placeholders, ", ") + `)`
	inEveryMode(t, func(t *testing.T, c *harness.Client) {
		c.Do(samplesSchema)
		for _, s := range samples {
			c.Do(insert, s.values()...)
		}
		checkSamples(t, c)
		loadSamples(c)
		checkSamples(t, c)
	})
}

func TestEveryTypeRoundTripsThroughEachCopyFormat(t *testing.T) {
	t.Parallel()
	c := harness.Start(t).Connect(t)
	for _, format := range []string{"text", "csv", "binary"} {
		loadSamples(c)
		data := c.CopyOut(`COPY samples TO STDOUT (FORMAT ` + format + `)`)
		c.Do(samplesSchema)
		must(t, c.CopyIn(`COPY samples FROM STDIN (FORMAT `+format+`)`, data))
		checkSamples(t, c)
	}
}

func TestEveryTypeSurvivesTheLogAndACheckpoint(t *testing.T) {
	t.Parallel()
	server := harness.Start(t)
	loadSamples(server.Connect(t))
	for _, end := range []func(){server.Kill, server.Stop} {
		end()
		server.Restart()
		checkSamples(t, server.Connect(t))
	}
}
