package text

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode"
)

type sciFactRecord struct {
	ID    string `json:"_id"`
	Title string `json:"title"`
	Text  string `json:"text"`
}

func readSciFact(t *testing.T, name string) []byte {
	t.Helper()
	folder := os.Getenv("TIDAL_TEST_DATA")
	data, err := os.ReadFile(filepath.Join(folder, "scifact", name))
	if err != nil && os.Getenv("CI") == "" {
		t.Skipf("set TIDAL_TEST_DATA to a folder that holds scifact: %v", err)
	}
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func readSciFactRecords(t *testing.T, name string) []sciFactRecord {
	t.Helper()
	var records []sciFactRecord
	for line := range bytes.Lines(readSciFact(t, name)) {
		var record sciFactRecord
		if err := json.Unmarshal(line, &record); err != nil {
			t.Fatal(err)
		}
		records = append(records, record)
	}
	return records
}

func TestSciFactNDCGReachesItsFloor(t *testing.T) {
	const floor, depth, testQueries = 0.68, 10, 300
	x := newIndex(t, "english", Field{"title", 1}, Field{"text", 1})
	corpus := readSciFactRecords(t, "corpus.jsonl")
	for row, paper := range corpus {
		x.Add(uint32(row), Document{{paper.Title}, {paper.Text}})
	}
	relevant := map[string]map[string]bool{}
	for line := range strings.Lines(string(readSciFact(t, "qrels/test.tsv"))) {
		if cells := strings.Fields(line); len(cells) == 3 && cells[2] == "1" {
			if relevant[cells[0]] == nil {
				relevant[cells[0]] = map[string]bool{}
			}
			relevant[cells[0]][cells[1]] = true
		}
	}
	if len(relevant) != testQueries {
		t.Fatalf("%d judged queries, want %d", len(relevant), testQueries)
	}
	sum := 0.0
	for _, claim := range readSciFactRecords(t, "queries.jsonl") {
		papers := relevant[claim.ID]
		if papers == nil {
			continue
		}
		words := strings.FieldsFunc(strings.ToLower(claim.Text), func(r rune) bool {
			return !unicode.IsLetter(r) && !unicode.IsDigit(r)
		})
		gain, ideal := 0.0, 0.0
		for rank, hit := range search(t, x, strings.Join(words, " "), Search{Limit: depth}) {
			if papers[corpus[hit.Row].ID] {
				gain += 1 / math.Log2(float64(rank+2))
			}
		}
		for rank := range min(depth, len(papers)) {
			ideal += 1 / math.Log2(float64(rank+2))
		}
		sum += gain / ideal
	}
	t.Logf("nDCG@10 = %.4f", sum/testQueries)
	if sum/testQueries < floor {
		t.Errorf("nDCG@10 is under %v", floor)
	}
}
