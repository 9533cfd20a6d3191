package pattern

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

func TestTheMachineAgreesWithPackageRegexp(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	draw := func(pieces string) string {
		var out strings.Builder
		choices := strings.Fields(pieces)
		for range random.IntN(8) {
			out.WriteString(choices[random.IntN(len(choices))])
		}
		return out.String()
	}
	matched := 0
	for range 10_000 {
		text, subject := draw(`a b . [^a] \d ( ) (a|ab) (b*) | * + ? {2} ^ $ \y \Y \ [ {`), draw("a a b 1 -")
		p, err := Compile(text, "")
		if err != nil || p.prefers == shortest {
			continue
		}
		want := p.RE2.FindStringSubmatchIndex(subject)
		if got := p.In(subject).simulate(0); !slices.Equal(got, want) {
			t.Fatalf("%q in %q: got %v, want %v", text, subject, got, want)
		}
		if want != nil {
			matched++
		}
	}
	if matched < 1000 {
		t.Errorf("only %d patterns matched", matched)
	}
}

func TestASearchHasOnlySoManySteps(t *testing.T) {
	subject := strings.Repeat("a", 100_000)
	for text, fails := range map[string]bool{"a": false, "(a{0,30}){30}b": true, "a*b|a": true} {
		p, err := Compile(text, "")
		if err != nil {
			t.Fatal(err)
		}
		s := p.In(subject)
		if n := len(slices.Collect(s.Matches(0))); schema.IsKind(s.Err(), schema.LimitExceeded) != fails || !fails && n != len(subject) {
			t.Errorf("%s: %d matches and %v", text, n, s.Err())
		}
	}
}
