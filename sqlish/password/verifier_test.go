package password

import (
	"strings"
	"testing"
)

// pencil is the verifier behind the example exchange of RFC 7677.
const pencil = "SCRAM-SHA-256$4096:W22ZaJ0SNY7soEsUEjb6gQ==$WG5d8oPm3OtcPnkdi4Uo7BkeZkBFzpcXkuLmtbsT4qY=:" +
	"wfPLwcE6nTWhTAmQ7tl2KeoiWGPlZqQxSrmfPwDl2dU="

func TestKnownVerifierMatchesItsPasswordAndIsKeptAsItIs(t *testing.T) {
	if !Matches(pencil, "pencil") || !Matches(pencil, pencil) || Matches(pencil, "Pencil") || Matches("", "") {
		t.Error("the verifier must match its password and itself, and nothing else")
	}
	if got, err := Verifier(pencil); got != pencil || err != nil {
		t.Errorf("got %q, %v", got, err)
	}
}

func TestPasswordsAreNormalisedUnlessSASLprepRefusesThem(t *testing.T) {
	for _, c := range []struct {
		set, typed string
		same       bool
	}{
		{"I\u00adX", "\u2168", true},
		{"a\u00a0b", "a b", true},
		{"\u2168\a", "\u2168\a", true},
		{"\u2168\a", "IX\a", false},
		{"\u00ad", "", false},
	} {
		verifier, err := Verifier(c.set)
		if err != nil || Matches(verifier, c.typed) != c.same {
			t.Errorf("%q and %q: want a match to be %t; error %v", c.set, c.typed, c.same, err)
		}
	}
}

func TestUnusablePasswordsAreRefusedWithoutBeingQuoted(t *testing.T) {
	for _, text := range []string{
		"md5" + strings.Repeat("0f", 16),
		strings.Repeat("x", maxBytes+1),
		pencil[:len(pencil)-4],
		strings.Replace(pencil, "4096", "0", 1),
		strings.Replace(pencil, "4096", "99999999999", 1),
	} {
		if _, err := Verifier(text); err == nil || strings.Contains(err.Error(), text[len(text)-8:]) {
			t.Errorf("%q gives %v", text, err)
		}
	}
}

func TestDecoySaltDependsOnTheUserAndTheSecretAlone(t *testing.T) {
	salt := func(secret, user string) string { return Decoy([]byte(secret), user).Salt }
	first := salt("s", "ann")
	if first != salt("s", "ann") || first == salt("s", "bob") || first == salt("t", "ann") || len(first) != saltBytes {
		t.Errorf("the salt is %x", first)
	}
}
