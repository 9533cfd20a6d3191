package demo

import (
	"fmt"
	"time"
)

// video is one row of the catalogue, with the events it has had today. Its id is its place in the list, from 1.
type video struct {
	title, channel, category string
	daysOld                  int
	views, likes, skips      int
}

// The titles and channels are invented.
var catalogue = []video{
	{"Jazz piano voicings in ten minutes", "Blue Hour Keys", "music", 3, 420, 61, 12},
	{"Your first piano lesson", "Blue Hour Keys", "music", 40, 380, 44, 20},
	{"Walking bass lines, step by step", "Blue Hour Keys", "music", 12, 150, 22, 9},
	{"Tuning a piano left in a barn", "Rust and Varnish", "repair", 6, 260, 35, 14},
	{"A hand plane, back from the dead", "Rust and Varnish", "repair", 21, 190, 30, 6},
	{"Why old radios hum", "Rust and Varnish", "repair", 2, 75, 9, 4},
	{"Sourdough without the fuss", "Second Helping", "cooking", 9, 510, 48, 40},
	{"One pan, five dinners", "Second Helping", "cooking", 4, 440, 39, 31},
	{"Crème brûlée with no torch", "Second Helping", "cooking", 30, 120, 17, 8},
	{"Knife lessons for the nervous", "The Narrow Kitchen", "cooking", 15, 170, 25, 11},
	{"Noodles pulled by hand", "The Narrow Kitchen", "cooking", 1, 230, 41, 7},
	{"How tides work", "Pocket Orbit", "science", 18, 350, 52, 10},
	{"The Moon is leaving, slowly", "Pocket Orbit", "science", 5, 280, 33, 16},
	{"Weighing a cloud", "Pocket Orbit", "science", 26, 90, 14, 5},
	{"You will not believe this magnet", "Loud Thumbnail", "science", 1, 600, 8, 410},
	{"Night train across the mountains", "Window Seat Diaries", "travel", 7, 310, 37, 22},
	{"An octopus opens a jar", "Rock Pool Report", "nature", 1, 12, 2, 0},
	{"A year in one hedge", "Rock Pool Report", "nature", 33, 140, 28, 3},
	{"Island ferries on a budget", "Window Seat Diaries", "travel", 14, 110, 10, 13},
	{"Drum lessons on a cardboard box", "Upstairs Neighbour", "music", 8, 95, 19, 6},
}

// The day's events fall between these ages, so that the 24-hour window holds them all and the last hour is quiet.
const (
	oldestEvent = 20 * time.Hour
	newestEvent = 2 * time.Hour
)

var (
	videoColumns = []string{"id", "title", "channel", "category", "published"}
	eventColumns = []string{"signal", "item_id", "user_id", "at"}
)

func videoRows(now time.Time) [][]any {
	rows := make([][]any, len(catalogue))
	for i, v := range catalogue {
		rows[i] = []any{i + 1, v.title, v.channel, v.category, now.AddDate(0, 0, -v.daysOld)}
	}
	return rows
}

func eventRows(now time.Time) [][]any {
	var rows [][]any
	spread := func(signal string, id, events int) {
		for n := range events {
			age := oldestEvent - (oldestEvent-newestEvent)*time.Duration(n)/time.Duration(events)
			rows = append(rows, []any{signal, id, viewer(n), now.Add(-age)})
		}
	}
	for i, v := range catalogue {
		spread("view", i+1, v.views)
		spread("like", i+1, v.likes)
		spread("skip", i+1, v.skips)
	}
	return rows
}

func viewer(n int) string { return fmt.Sprintf("viewer-%d", n+1) }
