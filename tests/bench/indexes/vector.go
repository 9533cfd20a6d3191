package main

import (
	"context"
	_ "embed"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/vector"
	"github.com/tidal-pg/tidal-pg/tests/datasets"
)

//go:embed hnswlib_peer.py
var hnswlibSource string

const (
	mostVectors  = 20_000
	searchTarget = 1.5
	buildTarget  = 1

	// hnswlib's build is timed with a beam a little narrower than ours. Its search is timed on that graph and on the
	// better one that its default beam gives, and the faster counts.
	quickBeam   = 100
	defaultBeam = 200
)

func (o options) compareVectors(ctx context.Context, dir string) error {
	count := min(o.Items, mostVectors)
	work := fmt.Sprintf("%d nearest of %d Fashion-MNIST vectors at recall %v, in process", limit, count, wantedRecall)
	if exec.CommandContext(ctx, o.Python, "-c", "import hnswlib, numpy").Run() != nil {
		skip(work, "python3-hnswlib")
		return nil
	}
	set, err := datasets.ReadFashionMNIST(count, o.Queries)
	if errors.Is(err, fs.ErrNotExist) {
		skip(work, "dataset-fashion-mnist")
		return nil
	}
	if err != nil {
		return err
	}
	if err := errors.Join(writeVectors(dir, "base", set.Base), writeVectors(dir, "probes", set.Queries)); err != nil {
		return err
	}
	hnswlib, err := startPeer(ctx, "hnswlib", o.Python, "-c", hnswlibSource, dir, strconv.Itoa(len(set.Base[0])))
	if err != nil {
		return err
	}
	defer hnswlib.stop()

	ours, threads := &vectorSide{Vectors: set}, runtime.GOMAXPROCS(0)
	log.Printf("building graphs of %d vectors", count)
	builds, err := alternate(o.Builds, timed(ours.build), hnswlib.timed(fmt.Sprint("build ", quickBeam, threads)))
	if err != nil {
		return err
	}
	if err := o.compareSearches(work, ours, hnswlib); err != nil {
		return err
	}
	row{
		work:       fmt.Sprintf("building their graph, %d threads", threads),
		theirNote:  fmt.Sprintf(" (hnswlib, ef_construction %d)", quickBeam),
		operations: 1,
		target:     buildTarget,
	}.print(builds)
	return nil
}

// compareSearches needs both graphs built, hnswlib's with quickBeam.
func (o options) compareSearches(work string, ours *vectorSide, hnswlib *peer) error {
	log.Print("finding the true neighbours")
	truth := findTruth(ours.Vectors)
	our, err := truth.narrowest(ours.search)
	if err != nil {
		return err
	}
	line := row{work: work, ourNote: fmt.Sprintf(" (%v)", our), operations: o.Queries, target: searchTarget}
	var closest contest
	for _, beam := range []int{quickBeam, defaultBeam} {
		if beam != quickBeam {
			if _, err := hnswlib.timed(fmt.Sprint("build ", beam, runtime.GOMAXPROCS(0)))(); err != nil {
				return err
			}
		}
		their, err := truth.narrowest(func(ef int) ([][]uint32, error) {
			return ask[[][]uint32](hnswlib, fmt.Sprint("rows ", limit, ef))
		})
		if err != nil {
			return err
		}
		note := fmt.Sprintf(" (hnswlib, ef_construction %d, %v)", beam, their)
		log.Printf("searching at %v against%s", our, note)
		c, err := alternate(o.Rounds, timed(func() error {
			_, err := ours.search(our.ef)
			return err
		}), hnswlib.timed(fmt.Sprint("search ", limit, their.ef)))
		if err != nil {
			return err
		}
		if closest.ours == nil || c.ratio() < closest.ratio() {
			closest, line.theirNote = c, note
		}
	}
	line.print(closest)
	return nil
}

func writeVectors(dir, name string, vectors [][]float32) error {
	data, err := binary.Append(nil, binary.LittleEndian, slices.Concat(vectors...))
	if err != nil {
		return err
	}
	return os.WriteFile(filepath.Join(dir, name), data, 0o600)
}

// vectorSide is our index of a set.
type vectorSide struct {
	datasets.Vectors
	index *vector.Index
}

func (s *vectorSide) build() error {
	s.index = vector.New(len(s.Base[0]))
	defer s.index.Close()
	for i, v := range s.Base {
		s.index.Put(uint32(i), v)
	}
	for s.index.Pending() > 0 {
		time.Sleep(time.Millisecond)
	}
	return nil
}

// search returns the rows found for each query, ranked by their full vectors as hnswlib's are.
func (s *vectorSide) search(ef int) ([][]uint32, error) {
	request := vector.Search{
		Limit:    limit,
		Ef:       ef,
		Filter:   func(rows []uint32) []uint32 { return rows },
		Estimate: len(s.Base),
		Each:     s.eachRow,
		Vector:   func(row uint32) []float32 { return s.Base[row] },
		Pause:    func() error { return nil },
	}
	found, room := make([][]uint32, len(s.Queries)), make([]vector.Hit, 0, limit)
	for i, query := range s.Queries {
		hits, err := s.index.Search(query, request, room)
		if err != nil {
			return nil, err
		}
		found[i] = make([]uint32, len(hits))
		for j, hit := range hits {
			found[i][j] = hit.Row
		}
	}
	return found, nil
}

func (s *vectorSide) eachRow(visit func(rows []uint32) error) error {
	rows := make([]uint32, len(s.Base))
	for i := range rows {
		rows[i] = uint32(i)
	}
	return visit(rows)
}
