package main

// order is a built-in profile, or the keys of an ORDER BY.
type order struct {
	name string
	// keys is empty for a profile.
	keys string
	// values are what the parameter takes, if the keys have one.
	values []string
}

// parameter stands in the keys for a parameter, whose number depends on the rest of the statement.
const parameter = "$?"

var (
	popular = order{name: "popular"}
	hot     = order{name: "hot"}
	shuffle = order{name: "shuffle"}
)

var charts = []order{
	{name: "trending"},
	{name: "top_hour"},
	{name: "top_day"},
	{name: "top_week"},
	{name: "top_month"},
	{name: "top_all"},
	hot,
	{name: "new"},
	shuffle,
	{name: "rising"},
	{name: "controversial"},
	{name: "hidden_gems"},
}

var (
	hackerNews = order{name: "hacker_news", keys: "(count(like) - 1) / power(age_hours() + 2, 1.8) DESC"}
	likeRate   = order{name: "like_rate", keys: "(count(like) + 1) / (count(view) + 20) DESC"}
	// The lower bound of the 95% interval of the share of likes among likes and skips.
	wilson = order{name: "wilson", keys: `((count(like) + 1.9208) / (count(like) + count(skip))
		- 1.96 * sqrt(count(like) * count(skip) / (count(like) + count(skip)) + 0.9604) / (count(like) + count(skip)))
		/ (1 + 3.8416 / (count(like) + count(skip))) DESC`}
)

var formulas = []order{
	hackerNews,
	// Reddit adds the time of posting over 45,000 seconds. Taking away the age over 12.5 hours gives the same order.
	{name: "reddit", keys: "sign(count(like) - count(skip)) * log(greatest(abs(count(like) - count(skip)), 1)) - age_hours() / 12.5 DESC"},
	wilson,
	likeRate,
	{name: "price_blend", keys: "0.7 * saturate(decay(view) + 3 * decay(like), 10) + 0.3 * (1 - price / 500) DESC"},
	{name: "case_boost", keys: "CASE WHEN age_hours() < 336 THEN 3 WHEN price < 20 THEN 1.5 ELSE 1 END * ln(1 + count(view, '7d')) DESC"},
	{name: "tiers_then_price", keys: "least(count(like), 5) DESC, price"},
	{name: "gravity_parameter", keys: "count(view, '7d') / power(age_hours() + 2, " + parameter + ") DESC", values: []string{"1.2", "1.5", "1.8"}},
	{name: "momentum", keys: "(count(view, '24h') + 1) / (count(view, '7d') / 7 + 5) DESC"},
	{name: "fading_likes", keys: "(1 + decay(like) - 0.5 * decay(skip)) * exp(-age_hours() / 720) DESC"},
}

var personalFormulas = []order{
	{name: "also_liked", keys: "co_engagement() + 0.1 * popularity() DESC"},
	{name: "liked_creators", keys: "(1 + 5 * creator_affinity()) * ln(2 + count(view, '7d')) DESC"},
	{name: "followed_first", keys: "CASE WHEN followed() THEN 10 ELSE 1 END * (count(like) + 1) / power(age_hours() + 2, 1.5) DESC"},
	{name: "unseen_quality", keys: "CASE WHEN seen() THEN 0.1 ELSE 1 END * (count(like) + 1) / (count(view) + 20) DESC"},
	{name: "personal_blend", keys: `2 * co_engagement() + creator_affinity() + CASE WHEN followed() THEN 0.5 ELSE 0 END
		+ saturate(decay(view), 50) - price / 1000 DESC`},
}
