package rank

import (
	"math"
	"testing"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/expr"
	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func TestTheChartsScoreAsTheManualSays(t *testing.T) {
	f := randomFixture(t, 200)
	for range 5 { // so that a row is above every chart's floor of three events
		f.send(event{signal: like, row: 0, weight: 1})
	}
	within := func(window time.Duration) func(event) bool { return func(e event) bool { return e.ago < window } }
	saturate := func(x, pivot float64) float64 { return x / (x + pivot) }
	count := func(row uint32, window time.Duration) float64 { return f.sum(f.worth, of(row), within(window)) } // all weigh 1
	const always = 1000 * day
	for profile, want := range map[string]func(row uint32) float64{
		"popular":   func(row uint32) float64 { return f.sum(f.faded, of(row)) },
		"trending":  func(row uint32) float64 { return count(row, time.Hour)/3600 + count(row, day)/86400 },
		"top_hour":  func(row uint32) float64 { return count(row, time.Hour) },
		"top_day":   func(row uint32) float64 { return count(row, day) },
		"top_week":  func(row uint32) float64 { return count(row, 7*day) },
		"top_month": func(row uint32) float64 { return count(row, 30*day) },
		"top_all":   func(row uint32) float64 { return count(row, always) },
		"hot": func(row uint32) float64 {
			n, hours := count(row, always), float64(now-f.view.Rows.CreatedAt(row).Time())/float64(time.Hour.Microseconds())
			return math.Copysign(math.Log10(1+math.Abs(n)), n) / math.Pow(hours+2, 1.8)
		},
		"rising": func(row uint32) float64 {
			today, week := f.sum(one, of(row), positive, within(day)), f.sum(one, of(row), positive, within(7*day))
			return (today - f.sum(one, of(row), negative, within(day))) / ((week-today)/6 + 10) * saturate(max(today-2, 0), 5)
		},
		"controversial": func(row uint32) float64 {
			pro, con := f.sum(one, of(row), positive), f.sum(one, of(row), negative)
			return 2 * min(pro, con) / (pro + con + 20) * math.Log(max(pro+con-1, 1))
		},
		"hidden_gems": func(row uint32) float64 {
			events := f.sum(one, of(row))
			return count(row, always) / max(events, 1) * saturate(max(f.sum(one, of(row), positive)-2, 0), 10) / math.Log(events+10)
		},
	} {
		t.Run(profile, func(t *testing.T) {
			f.T = t
			f.wantValues(expr.Cast(BuiltIns()[profile].Order[0].Expr, schema.Float8, 0), Conditions{}, want)
		})
	}
}
