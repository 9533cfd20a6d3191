// Package quality measures how well a running server ranks public data sets and a generated stream, as an ordinary client.
//
// Each measurement creates its own tables, and needs its connection to itself.
package quality

import (
	"context"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"unicode"

	"github.com/jackc/pgx/v5"
)

// TextScore is the outcome of a text retrieval benchmark.
type TextScore struct {
	Documents int
	Queries   int
	// NDCG is the mean nDCG@10 of the queries.
	NDCG float64
}

// record is a document or a query in the BEIR format.
type record struct {
	ID    string `json:"_id"`
	Title string `json:"title"`
	Text  string `json:"text"`
}

// SciFact loads the BEIR form of SciFact from dir, with title and text searchable at equal weight, and searches
// for each test query, reduced to its words so that none of it reads as an operator.
func SciFact(ctx context.Context, conn *pgx.Conn, dir string) (TextScore, error) {
	judgements, err := readJudgements(filepath.Join(dir, "qrels", "test.tsv"))
	if err != nil {
		return TextScore{}, err
	}
	queries, err := readRecords(filepath.Join(dir, "queries.jsonl"))
	if err != nil {
		return TextScore{}, err
	}
	documents, err := loadCorpus(ctx, conn, filepath.Join(dir, "corpus.jsonl"))
	if err != nil {
		return TextScore{}, err
	}
	score := TextScore{Documents: documents}
	for _, query := range queries {
		grades, judged := judgements[query.ID]
		if !judged {
			continue
		}
		ranking, err := search(ctx, conn, plainWords(query.Text))
		if err != nil {
			return TextScore{}, fmt.Errorf("query %s: %w", query.ID, err)
		}
		score.NDCG += ndcg(ranking, grades)
		score.Queries++
	}
	if score.Queries == 0 {
		return TextScore{}, fmt.Errorf("%s holds no judged query", dir)
	}
	score.NDCG /= float64(score.Queries)
	return score, nil
}

func loadCorpus(ctx context.Context, conn *pgx.Conn, path string) (int, error) {
	corpus, err := readRecords(path)
	if err != nil {
		return 0, err
	}
	_, err = conn.Exec(ctx, `CREATE TABLE scifact (id text PRIMARY KEY, title text SEARCHABLE, abstract text SEARCHABLE)`)
	if err != nil {
		return 0, err
	}
	rows := pgx.CopyFromSlice(len(corpus), func(i int) ([]any, error) {
		return []any{corpus[i].ID, corpus[i].Title, corpus[i].Text}, nil
	})
	copied, err := conn.CopyFrom(ctx, pgx.Identifier{"scifact"}, []string{"id", "title", "abstract"}, rows)
	return int(copied), err
}

func search(ctx context.Context, conn *pgx.Conn, words string) ([]string, error) {
	rows, err := conn.Query(ctx, `SEARCH scifact QUERY $1 LIMIT $2 RETURNING id`, words, depth)
	if err != nil {
		return nil, err
	}
	return pgx.CollectRows(rows, func(row pgx.CollectableRow) (id string, err error) {
		err = row.Scan(&id, nil)
		return id, err
	})
}

func plainWords(text string) string {
	words := strings.FieldsFunc(strings.ToLower(text), func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r)
	})
	return strings.Join(words, " ")
}

func readRecords(path string) ([]record, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	var records []record
	for decoder := json.NewDecoder(file); decoder.More(); {
		var r record
		if err := decoder.Decode(&r); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		records = append(records, r)
	}
	return records, nil
}

// readJudgements returns each query's grades by document.
func readJudgements(path string) (map[string]map[string]float64, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	reader := csv.NewReader(file)
	reader.Comma = '\t'
	reader.FieldsPerRecord = 3
	if _, err := reader.Read(); err != nil {
		return nil, fmt.Errorf("%s: header: %w", path, err)
	}
	lines, err := reader.ReadAll()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	judgements := map[string]map[string]float64{}
	for _, line := range lines {
		query, document := line[0], line[1]
		if judgements[query] == nil {
			judgements[query] = map[string]float64{}
		}
		if judgements[query][document], err = strconv.ParseFloat(line[2], 64); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	return judgements, nil
}
