package exec

import (
	"fmt"
	"sync"

	"github.com/tidal-pg/tidal-pg/sqlish"
)

// The profiles that a statement uses when it names no order.
const (
	defaultRetrieveProfile = "popular"
	defaultSearchProfile   = "relevance"
	defaultSimilarProfile  = "related"
	defaultPersonalProfile = "for_you"
)

// builtIn is a profile that every table has, unless it defines one of the same name.
type builtIn struct{ name, definition string }

// The ratios count events, not their VALUE or WEIGHT, and are zero until an item has had three, so that no couple of
// events can put it on top.
var builtIns = []builtIn{
	{"popular", "ORDER BY decay(engagement) DESC"},
	{"trending", "ORDER BY velocity(engagement, '1h') + velocity(engagement, '24h') DESC, decay(engagement) DESC"},
	{"top_hour", "ORDER BY count(engagement, '1h') DESC"},
	{"top_day", "ORDER BY count(engagement, '24h') DESC"},
	{"top_week", "ORDER BY count(engagement, '7d') DESC"},
	{"top_month", "ORDER BY count(engagement, '30d') DESC"},
	{"top_all", "ORDER BY count(engagement, 'all') DESC"},
	{"hot", "ORDER BY sign(count(engagement)) * log(1 + abs(count(engagement))) / power(age_hours() + 2, 1.8) DESC, " +
		"created() DESC"},
	{"new", "ORDER BY created() DESC"},
	{"shuffle", "ORDER BY random() DESC"},
	// The last day against the daily mean of the six before it.
	{"rising", "ORDER BY (events(positive, '24h') - events(negative, '24h')) " +
		"/ ((events(positive, '7d') - events(positive, '24h')) / 6 + 10) " +
		"* saturate(greatest(events(positive, '24h') - 2, 0), 5) DESC, decay(engagement) DESC"},
	// How evenly opinion is split, times how much of it there is.
	{"controversial", "ORDER BY 2 * least(events(positive), events(negative)) / (events(positive) + events(negative) + 20) " +
		"* ln(greatest(events(positive) + events(negative) - 1, 1)) DESC"},
	// What the mean event is worth, held back while there are few and again once there are many.
	{"hidden_gems", "ORDER BY total(engagement) / greatest(events(engagement), 1) " +
		"* saturate(greatest(events(positive) - 2, 0), 10) / ln(events(engagement) + 10) DESC"},
	{"following", "CANDIDATES FOLLOWED ORDER BY created() DESC"},
	{"related", "CANDIDATES CO_ENGAGED, NEAREST " +
		"ORDER BY saturate(co_engagement(), 0.05) + coalesce(_similarity, 0) DESC, decay(engagement) DESC"},
	// Each kind of evidence weighs what it has earned on this table, and never quite nothing.
	{"for_you", "CANDIDATES CO_ENGAGED, NEAREST, FOLLOWED, TOP decay(engagement) WHERE NOT seen() " +
		"ORDER BY (least(0.03 + 20 * power(co_engagement_trust(), 2), 4) * co_engagement() * freshness() + popularity()) " +
		"* exp((0.3 + 4 * preference_trust()) * preference() + (0.2 + 4 * creator_trust()) * creator_affinity() " +
		"+ 2 * session_affinity() + CASE WHEN followed() THEN 0.7 ELSE 0 END) DESC, " +
		"decay(engagement) DESC EXPLORE 0.1"},
	{"relevance", "ORDER BY _relevance DESC"},
	// Engagement and taste each move a score by at most a quarter, so they reorder near ties and never lift
	// a poor match over a good one.
	{"search", "ORDER BY _relevance * (1 + 0.25 * saturate(greatest(decay(engagement), 0), 10)) " +
		"* (1 + 0.125 * (preference() + session_affinity())) DESC"},
}

var builtInBodies = sync.OnceValues(func() (map[string]*sqlish.ProfileBody, error) {
	bodies := make(map[string]*sqlish.ProfileBody, len(builtIns))
	for _, profile := range builtIns {
		body, err := sqlish.ParseProfileBody(profile.definition)
		if err != nil {
			return nil, fmt.Errorf("built-in profile %s: %w", profile.name, err)
		}
		bodies[profile.name] = body
	}
	return bodies, nil
})
