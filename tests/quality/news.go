package quality

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"time"
)

// Embedding says what the vectors of generated articles hold.
type Embedding int

// The kinds of [Embedding].
const (
	NoVectors Embedding = iota
	NoiseVectors
	TopicVectors
)

// News is a variant of a generated stream that is sparse and driven by trends: articles appear all the time and are
// read for hours, a few of them far more than the rest, and most readers click only a handful.
type News struct {
	Name string
	// HalfLife is that of the click signal, as an interval.
	HalfLife string
	// Indifferent readers have no favourite topic, so that nothing personal can be learnt.
	Indifferent bool
	Embedding   Embedding
}

// NewsVariants are the variants that one set of defaults must serve.
var NewsVariants = []News{
	{Name: "week", HalfLife: "7 days"},
	{Name: "day", HalfLife: "1 day"},
	{Name: "hours", HalfLife: "6 hours"},
	{Name: "trend-week", HalfLife: "7 days", Indifferent: true},
	{Name: "trend-hours", HalfLife: "6 hours", Indifferent: true},
	{Name: "noise-day", HalfLife: "1 day", Embedding: NoiseVectors},
	{Name: "noise-trend-hours", HalfLife: "6 hours", Indifferent: true, Embedding: NoiseVectors},
	{Name: "topics-day", HalfLife: "1 day", Embedding: TopicVectors},
}

const (
	newsSpan         = 14 * 24 * time.Hour
	newsClicks       = 30_000
	newsReaders      = 12_000
	newsTopics       = 12
	newsOutlets      = 40
	newsDimensions   = 16
	clicksPerArticle = 15
	openingArticles  = 50
	// liveArticles are the newest ones, some three days' worth. Nobody reads the rest.
	liveArticles = 400

	// An article's draw falls by a factor of e in its lifetime.
	medianLifetimeHours = 6
	// The spreads are standard deviations of logarithms.
	lifetimeSpread = 0.5
	appealSpread   = 1.5
	activitySpread = 1.0

	// favouriteLift is how much likelier a reader is to click an article of their favourite topic.
	favouriteLift = 3
	// topicNoise is the length of an article's own part of its vector, against 1 for its topic's part.
	topicNoise = 0.7

	warmUpClicks = newsClicks / 10
	// One in clicksPerQuestion of the clicks that could be asked about is.
	clicksPerQuestion = 4
)

// Vectors have a random stream of their own, so that variants which differ only in them have the same clicks.
const (
	clickStream = iota + 1
	embeddingStream
)

var newsStart = time.Date(2024, time.March, 4, 0, 0, 0, 0, time.UTC)

type article struct {
	id            int64
	topic         int
	published     time.Time
	appeal        float64
	lifetimeHours float64
}

type reader struct {
	name      string
	favourite int
	clicked   []int64
}

// newsroom is a stream being generated.
type newsroom struct {
	News
	history             *History
	random, vectorNoise *rand.Rand
	topicVectors        [newsTopics][newsDimensions]float32
	articles            []article
	readers             []reader
	// activity is the running sum of the readers' shares of the clicks.
	activity []float64
}

// Generate returns the stream that the seed decides. A question comes only from a reader's second click on.
func (n News) Generate(seed uint64) *History {
	room := newNewsroom(n, seed)
	for range openingArticles {
		room.publish(newsStart)
	}
	for click := range newsClicks {
		at := newsStart.Add(newsSpan / newsClicks * time.Duration(click))
		if room.random.IntN(clicksPerArticle) == 0 {
			room.publish(at)
		}
		who := &room.readers[draw(room.random, room.activity)]
		item, found := room.choose(who, at)
		if !found {
			continue
		}
		if len(who.clicked) > 0 && click >= warmUpClicks && click%clicksPerQuestion == 0 {
			room.history.ask(who.name, item, at)
		}
		room.history.signal("click", item, who.name, at)
		who.clicked = append(who.clicked, item)
	}
	return room.history
}

func newNewsroom(n News, seed uint64) *newsroom {
	columns := `id bigint PRIMARY KEY, outlet bigint CREATOR, published timestamptz CREATED`
	if n.Embedding != NoVectors {
		columns += fmt.Sprintf(`, embedding vector(%d)`, newsDimensions)
	}
	room := &newsroom{
		News:        n,
		history:     &History{schema: fmt.Sprintf(`CREATE TABLE items (%s); CREATE SIGNAL click ON items HALF LIFE '%s'`, columns, n.HalfLife)},
		random:      rand.New(rand.NewPCG(seed, clickStream)),
		vectorNoise: rand.New(rand.NewPCG(seed, embeddingStream)),
	}
	for topic := range room.topicVectors {
		for i := range newsDimensions {
			room.topicVectors[topic][i] = float32(room.vectorNoise.NormFloat64())
		}
	}
	sum := 0.0
	for i := range newsReaders {
		room.readers = append(room.readers, reader{name: "r" + strconv.Itoa(i), favourite: room.random.IntN(newsTopics)})
		sum += room.logNormal(activitySpread)
		room.activity = append(room.activity, sum)
	}
	return room
}

func (n *newsroom) logNormal(spread float64) float64 {
	return math.Exp(spread * n.random.NormFloat64())
}

func (n *newsroom) publish(at time.Time) {
	a := article{
		id:            int64(len(n.articles) + 1),
		topic:         n.random.IntN(newsTopics),
		published:     at,
		appeal:        n.logNormal(appealSpread),
		lifetimeHours: medianLifetimeHours * n.logNormal(lifetimeSpread),
	}
	n.articles = append(n.articles, a)
	// The outlet is independent of the topic, and a few outlets publish most articles.
	outlet := int64(math.Pow(newsOutlets+1, n.random.Float64()))
	if n.Embedding == NoVectors {
		n.history.write(`INSERT INTO items VALUES ($1, $2, $3)`, a.id, outlet, at)
		return
	}
	vector := make([]float32, newsDimensions)
	for i := range vector {
		vector[i] = float32(topicNoise * n.vectorNoise.NormFloat64())
		if n.Embedding == TopicVectors {
			vector[i] += n.topicVectors[a.topic][i]
		}
	}
	n.history.write(`INSERT INTO items VALUES ($1, $2, $3, $4)`, a.id, outlet, at, vector)
}

// choose draws an article that the reader has not clicked, if one is left.
func (n *newsroom) choose(who *reader, at time.Time) (item int64, found bool) {
	live := n.articles[max(0, len(n.articles)-liveArticles):]
	var sums [liveArticles]float64
	sum := 0.0
	for i, a := range live {
		weight := a.appeal * math.Exp(-at.Sub(a.published).Hours()/a.lifetimeHours)
		if a.topic == who.favourite && !n.Indifferent {
			weight *= favouriteLift
		}
		if !slices.Contains(who.clicked, a.id) {
			sum += weight
		}
		sums[i] = sum
	}
	return live[draw(n.random, sums[:len(live)])].id, sum > 0
}

// draw picks an index by weight, given the weights' running sums.
func draw(r *rand.Rand, sums []float64) int {
	index, _ := slices.BinarySearch(sums, (1-r.Float64())*sums[len(sums)-1])
	return index
}
