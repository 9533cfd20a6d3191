package main

import (
	"context"
	_ "embed"
	"errors"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/paged"
	"github.com/tidal-pg/tidal-pg/engine/text"
	"github.com/tidal-pg/tidal-pg/tests/workload"
)

//go:embed LucenePeer.java
var luceneSource string

const (
	textTarget = 1

	// warmQueries is enough for the JVM to compile its search.
	warmQueries = 10_000

	luceneScale    = 2.2 // Lucene leaves out BM25's constant factor, k1 + 1
	scoreTolerance = 1e-4
)

func (o options) compareText(ctx context.Context, dir string) error {
	work := fmt.Sprintf("BM25 top %d of %d titles, in process", limit, o.Items)
	classPath, found := findLucene()
	if !found {
		skip(work, "liblucene8-java and default-jdk-headless")
		return nil
	}
	titles, queries := o.drawText()
	err := errors.Join(
		writeLines(dir, "titles", titles...), writeLines(dir, "queries", queries...),
		writeLines(dir, "LucenePeer.java", luceneSource))
	if err != nil {
		return err
	}
	log.Printf("indexing %d titles", len(titles))
	lucene, err := startPeer(ctx, "Lucene", "java", "-XX:+UseParallelGC", "-Xms1g", "-Xmx1g",
		"-cp", classPath, filepath.Join(dir, "LucenePeer.java"), dir)
	if err != nil {
		return err
	}
	defer lucene.stop()
	ours, err := indexTitles(titles, queries)
	if err != nil {
		return err
	}
	if err := ours.check(lucene); err != nil {
		return err
	}

	log.Print("the scores agree; warming Lucene up")
	theirs := lucene.timed(fmt.Sprint("search ", limit))
	for range warmQueries / len(queries) {
		if _, err := theirs(); err != nil {
			return err
		}
	}
	runtime.GC()
	c, err := alternate(o.Rounds, timed(ours.search), theirs)
	if err != nil {
		return err
	}
	row{work: work, theirNote: " (Lucene 8)", operations: len(queries), target: textTarget}.print(c)
	return nil
}

func findLucene() (classPath string, found bool) {
	var jars []string
	for _, name := range []string{"core", "analyzers-common"} {
		matches, _ := filepath.Glob("/usr/share/java/lucene-" + name + "-8*.jar") // the pattern is well formed
		if len(matches) == 0 {
			return "", false
		}
		jars = append(jars, matches[0])
	}
	_, err := exec.LookPath("javac")
	return strings.Join(jars, string(os.PathListSeparator)), err == nil
}

// drawText returns the workload's titles, and queries of two different words.
func (o options) drawText() (titles, queries []string) {
	w, random := workload.New(o.Items, 1), rand.New(rand.NewPCG(1, 1))
	for item := range w.Items(time.Now()) {
		titles = append(titles, item.Title)
	}
	for len(queries) < o.Queries {
		if first, second := w.Words(random, 1), w.Words(random, 1); first != second {
			queries = append(queries, first+" "+second)
		}
	}
	return titles, queries
}

func writeLines(dir, name string, lines ...string) error {
	return os.WriteFile(filepath.Join(dir, name), []byte(strings.Join(lines, "\n")), 0o600)
}

// textSide is our index, with its last answer to each query.
type textSide struct {
	index   *text.Index
	queries []string
	hits    [][]text.Hit
}

func indexTitles(titles, queries []string) (*textSide, error) {
	index, err := text.New(new(paged.Epoch), "english", []text.Field{{Name: "title", Weight: 1}})
	if err != nil {
		return nil, err
	}
	for i := range titles {
		index.Add(uint32(i), text.Document{titles[i : i+1]})
	}
	return &textSide{index: index, queries: queries, hits: make([][]text.Hit, len(queries))}, nil
}

func (s *textSide) search() error {
	for i, words := range s.queries {
		query, err := s.index.Parse(words)
		if err != nil {
			return err
		}
		if s.hits[i], err = s.index.Search(query, text.Search{Limit: limit}, s.hits[i][:0]); err != nil {
			return err
		}
	}
	return nil
}

// check compares scores rather than rows, since many rows tie.
func (s *textSide) check(lucene *peer) error {
	scores, err := ask[[][]float64](lucene, fmt.Sprint("scores ", limit))
	if err != nil {
		return err
	}
	if err := s.search(); err != nil {
		return err
	}
	agree := func(hit text.Hit, score float64) bool {
		return math.Abs(hit.Score/(score*luceneScale)-1) < scoreTolerance
	}
	for i, hits := range s.hits {
		if !slices.EqualFunc(hits, scores[i], agree) {
			return fmt.Errorf("%q finds %v, but Lucene's scores are %v times %v", s.queries[i], hits, scores[i], luceneScale)
		}
	}
	return nil
}
