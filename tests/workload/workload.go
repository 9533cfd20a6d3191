// Package workload generates the reference workload of the benchmarks: a catalogue of videos and a week of views,
// likes and skips, with the skew of a real site.
//
// The same size and seed always give the same data. The package imports nothing else of the project, so any layer's
// benchmarks can use it. A [Workload] is immutable and may be shared; each goroutine samples with its own generator.
package workload

import (
	"iter"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Schema declares the table and the signals that the workload fills.
const Schema = `CREATE TABLE videos (
  id         bigint PRIMARY KEY,
  title      text SEARCHABLE,
  creator_id bigint CREATOR,
  category   text,
  published  timestamptz CREATED
);
CREATE SIGNAL view ON videos HALF LIFE '1 day';
CREATE SIGNAL like ON videos HALF LIFE '7 days' VALUE 3;
CREATE SIGNAL skip ON videos HALF LIFE '1 day' VALUE -1;
`

// ReferenceItems is the size at which figures are published.
const ReferenceItems = 1_000_000

const (
	itemsPerCreator = 20
	itemsPerUser    = 10
	eventsPerItem   = 5
	titleWords      = 8

	likeShare = 0.1
	skipShare = 0.1

	eventSpan   = 7 * 24 * time.Hour
	publishSpan = 90 * 24 * time.Hour
)

// Each part of the data has a random stream of its own, so that reading one does not change another.
const (
	popularityStream = iota + 1
	vocabularyStream
	itemStream
	eventStream
	clusterStream
	// firstVectorStream is followed by one for each item.
	firstVectorStream = 1 << 32
)

var categories = []string{
	"music", "gaming", "comedy", "sports", "news", "cooking", "travel", "science", "fitness", "film",
	"jazz", "history", "fashion", "cars", "pets", "gardening", "finance", "crafts", "languages", "chess",
}

// Item is one row of the catalogue.
type Item struct {
	ID        int64
	Title     string
	Creator   int64
	Category  string
	Published time.Time
}

// Event is one signal, of weight 1.
type Event struct {
	Signal string
	Item   int64
	User   string
	At     time.Time
}

// Workload is a catalogue and its events. Items, creators and users are numbered from 1.
type Workload struct {
	ItemCount    int
	CreatorCount int
	UserCount    int
	EventCount   int

	seed         uint64
	byPopularity []int32 // item ids, the most popular first
	vocabulary   []string
	clusters     []cluster

	itemRanks, creatorRanks, categoryRanks, wordRanks zipf
}

// New returns the workload with the given number of items, which must be positive.
func New(items int, seed uint64) *Workload {
	w := &Workload{
		ItemCount:    items,
		CreatorCount: max(1, items/itemsPerCreator),
		UserCount:    max(1, items/itemsPerUser),
		EventCount:   items * eventsPerItem,
		seed:         seed,
	}
	w.byPopularity = make([]int32, items)
	for rank, index := range w.stream(popularityStream).Perm(items) {
		w.byPopularity[rank] = int32(index + 1)
	}
	w.vocabulary = newVocabulary(w.stream(vocabularyStream))
	w.clusters = newClusters(w.stream(clusterStream))
	w.itemRanks = newZipf(items)
	w.creatorRanks = newZipf(w.CreatorCount)
	w.categoryRanks = newZipf(len(categories))
	w.wordRanks = newZipf(len(w.vocabulary))
	return w
}

func (w *Workload) stream(number uint64) *rand.Rand {
	return rand.New(rand.NewPCG(w.seed, number))
}

// Items yields the catalogue in order of id. Each item was published in the 90 days before the first event.
func (w *Workload) Items(now time.Time) iter.Seq[Item] {
	return func(yield func(Item) bool) {
		r := w.stream(itemStream)
		newest := now.Add(-eventSpan)
		for index := range w.ItemCount {
			item := Item{
				ID:        int64(index + 1),
				Title:     w.Words(r, titleWords),
				Creator:   int64(w.creatorRanks.sample(r) + 1),
				Category:  categories[w.categoryRanks.sample(r)],
				Published: newest.Add(-time.Duration(r.Int64N(int64(publishSpan)))).Truncate(time.Microsecond),
			}
			if !yield(item) {
				return
			}
		}
	}
}

// Events yields the events in time order, spread evenly over the 7 days before now.
func (w *Workload) Events(now time.Time) iter.Seq[Event] {
	return func(yield func(Event) bool) {
		r := w.stream(eventStream)
		start := now.Add(-eventSpan)
		gap := eventSpan / time.Duration(w.EventCount)
		for index := range w.EventCount {
			offset := gap*time.Duration(index) + time.Duration(r.Int64N(int64(gap)))
			event := Event{
				Signal: w.Signal(r),
				Item:   w.ZipfItem(r),
				User:   w.User(r),
				At:     start.Add(offset).Truncate(time.Microsecond),
			}
			if !yield(event) {
				return
			}
		}
	}
}

// Categories returns the categories, the largest first.
func (w *Workload) Categories() []string { return slices.Clone(categories) }

// ZipfItem draws an item id by popularity, which is independent of the item's id, category and creator.
func (w *Workload) ZipfItem(r *rand.Rand) int64 {
	return int64(w.byPopularity[w.itemRanks.sample(r)])
}

// UniformItem draws an item id, each as likely as any other.
func (w *Workload) UniformItem(r *rand.Rand) int64 { return int64(r.IntN(w.ItemCount) + 1) }

// User draws a user, each as likely as any other.
func (w *Workload) User(r *rand.Rand) string { return "u" + strconv.Itoa(r.IntN(w.UserCount)+1) }

// Signal draws a signal's name: 80% view, 10% like and 10% skip.
func (w *Workload) Signal(r *rand.Rand) string {
	switch share := r.Float64(); {
	case share < likeShare:
		return "like"
	case share < likeShare+skipShare:
		return "skip"
	default:
		return "view"
	}
}

// Words draws n words, each as often as titles hold it, and joins them with spaces.
func (w *Workload) Words(r *rand.Rand, n int) string {
	var text strings.Builder
	text.Grow(n * (maxWordBytes + 1))
	for i := range n {
		if i > 0 {
			text.WriteByte(' ')
		}
		text.WriteString(w.vocabulary[w.wordRanks.sample(r)])
	}
	return text.String()
}
