package ranking

import "github.com/tidal-pg/tidal-pg/engine/rank"

// The profiles that a statement uses when it names no order.
const (
	defaultRetrieveProfile = "popular"
	defaultSearchProfile   = "relevance"
	defaultSimilarProfile  = "related"
	defaultPersonalProfile = "for_you"
)

// builtInQueries are the profiles that every table has, unless it defines one of the same name. All statements share
// them, so none may change what their slices hold.
var builtInQueries = rank.BuiltIns()

// builtIn is one of those as SHOW PROFILES prints it. The text is never run: a test proves that it spells the query.
type builtIn struct{ name, definition string }

var builtIns = []builtIn{
	{"popular", "ORDER BY decay(engagement) DESC"},
	{"trending", "ORDER BY velocity(engagement, '1h') + velocity(engagement, '24h') DESC, decay(engagement) DESC"},
	{"top_hour", "ORDER BY count(engagement, '1h') DESC"},
	{"top_day", "ORDER BY count(engagement, '24h') DESC"},
	{"top_week", "ORDER BY count(engagement, '7d') DESC"},
	{"top_month", "ORDER BY count(engagement, '30d') DESC"},
	{"top_all", "ORDER BY count(engagement, 'all') DESC"},
	{"hot", "ORDER BY CASE WHEN created() > now() + '5 minutes' THEN 0 " +
		"ELSE sign(count(engagement)) * log(1 + abs(count(engagement))) / power(age_hours() + 2, 1.8) END DESC, created() DESC"},
	{"new", "ORDER BY created() DESC"},
	{"shuffle", "ORDER BY random() DESC"},
	{"rising", "ORDER BY (events(positive, '24h') - events(negative, '24h')) " +
		"/ ((events(positive, '7d') - events(positive, '24h')) / 6 + 10) " +
		"* saturate(greatest(events(positive, '24h') - 2, 0), 5) DESC, decay(engagement) DESC"},
	{"controversial", "ORDER BY 2 * least(events(positive), events(negative)) / (events(positive) + events(negative) + 20) " +
		"* ln(greatest(events(positive) + events(negative) - 1, 1)) DESC"},
	{"hidden_gems", "ORDER BY total(engagement) / greatest(events(engagement), 1) " +
		"* saturate(greatest(events(positive) - 2, 0), 10) / ln(events(engagement) + 10) DESC"},
	{"following", "CANDIDATES FOLLOWED ORDER BY created() DESC"},
	{"related", "CANDIDATES CO_ENGAGED, NEAREST " +
		"ORDER BY saturate(co_engagement(), 0.05) + coalesce(_similarity, 0) DESC, decay(engagement) DESC"},
	{"for_you", "CANDIDATES CO_ENGAGED, NEAREST, FOLLOWED, TOP decay(engagement) WHERE NOT seen() " +
		"ORDER BY (least(0.03 + 20 * power(co_engagement_trust(), 2), 4) * co_engagement() * freshness() + popularity()) " +
		"* exp((0.3 + 4 * preference_trust()) * preference() + (0.2 + 4 * creator_trust()) * creator_affinity() " +
		"+ 2 * session_affinity() + CASE WHEN followed() THEN 0.7 ELSE 0 END) DESC, " +
		"decay(engagement) DESC EXPLORE 0.1"},
	{"relevance", "ORDER BY _relevance DESC"},
	{"search", "ORDER BY _relevance * (1 + 0.25 * saturate(greatest(decay(engagement), 0), 10)) " +
		"* (1 + 0.125 * (preference() + session_affinity())) DESC"},
}
