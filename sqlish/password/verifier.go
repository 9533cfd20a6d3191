// Package password turns passwords into SCRAM-SHA-256 verifiers, written as PostgreSQL writes them.
//
// No error of this package quotes a password or a verifier. Everything in it is safe for concurrent use.
package password

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/xdg-go/scram"
	"github.com/xdg-go/stringprep"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

const (
	prefix = "SCRAM-SHA-256$"
	// iterations and saltBytes are what libpq chooses, so a verifier does not show who made it.
	iterations = 4096
	saltBytes  = 16
	// maxIterations keeps a verifier from stalling whoever checks a password against it.
	maxIterations = 10_000_000
	maxBytes      = 1024
)

var (
	verifierForm = regexp.MustCompile(`^SCRAM-SHA-256\$(\d+):([^$:]+)\$([^$:]+):([^$:]+)$`)
	md5Form      = regexp.MustCompile(`^md5[0-9a-f]{32}$`)
)

// Verifier returns what to store for a password. If the text is a verifier already, that is the text itself.
func Verifier(text string) (string, error) {
	switch {
	case len(text) > maxBytes:
		return "", schema.Errorf(schema.LimitExceeded, "a password can be at most %d bytes long", maxBytes)
	case md5Form.MatchString(text):
		return "", schema.Errorf(schema.Unsupported, "MD5 password hashes are not supported").
			WithHint("Give the password itself, or a SCRAM-SHA-256 verifier.")
	case strings.HasPrefix(text, prefix):
		if _, ok := Parse(text); !ok {
			return "", schema.Errorf(schema.InvalidArgument, "the password begins like a SCRAM-SHA-256 verifier, but is not one").
				WithHint("The form is %siterations:salt$stored key:server key, with at most %d iterations.", prefix, maxIterations)
		}
		return strings.Clone(text), nil
	}
	keys, err := derive(text, scram.KeyFactors{Salt: string(random(saltBytes)), Iters: iterations})
	if err != nil {
		return "", err
	}
	encode := base64.StdEncoding.EncodeToString
	return fmt.Sprintf("%s%d:%s$%s:%s", prefix, keys.Iters, encode([]byte(keys.Salt)),
		encode(keys.StoredKey), encode(keys.ServerKey)), nil
}

// Parse returns the parts of a verifier, and reports whether it is one.
func Parse(verifier string) (scram.StoredCredentials, bool) {
	parts := verifierForm.FindStringSubmatch(verifier)
	if parts == nil {
		return scram.StoredCredentials{}, false
	}
	count, err := strconv.Atoi(parts[1])
	valid := err == nil && count > 0 && count <= maxIterations
	decode := func(text string) []byte {
		data, err := base64.StdEncoding.DecodeString(text)
		valid = valid && err == nil && len(data) > 0
		return data
	}
	keys := scram.StoredCredentials{
		KeyFactors: scram.KeyFactors{Salt: string(decode(parts[2])), Iters: count},
		StoredKey:  decode(parts[3]),
		ServerKey:  decode(parts[4]),
	}
	return keys, valid && len(keys.StoredKey) == sha256.Size && len(keys.ServerKey) == sha256.Size
}

// Matches reports whether [Verifier] could have made verifier from text.
func Matches(verifier, text string) bool {
	stored, ok := Parse(verifier)
	if !ok {
		return false
	}
	if strings.HasPrefix(text, prefix) {
		return hmac.Equal([]byte(verifier), []byte(text))
	}
	keys, err := derive(text, stored.KeyFactors)
	return err == nil && hmac.Equal(keys.StoredKey, stored.StoredKey) && hmac.Equal(keys.ServerKey, stored.ServerKey)
}

// Decoy returns credentials that no password matches, for a user who has none. Like a real one's, their salt is the
// same each time, and cannot be worked out from the name without the secret.
func Decoy(secret []byte, user string) scram.StoredCredentials {
	mac := hmac.New(sha256.New, secret)
	mac.Write([]byte(user))
	return scram.StoredCredentials{
		KeyFactors: scram.KeyFactors{Salt: string(mac.Sum(nil)[:saltBytes]), Iters: iterations},
		StoredKey:  random(sha256.Size),
		ServerKey:  random(sha256.Size),
	}
}

// derive takes a password that SASLprep refuses or empties as it is, as PostgreSQL and its clients do.
func derive(text string, factors scram.KeyFactors) (scram.StoredCredentials, error) {
	if prepared, err := stringprep.SASLprep.Prepare(text); err == nil && prepared != "" {
		text = prepared
	}
	client, err := scram.SHA256.NewClientUnprepped("", text, "")
	if err != nil {
		return scram.StoredCredentials{}, err
	}
	return client.GetStoredCredentialsWithError(factors)
}

func random(length int) []byte {
	data := make([]byte, length)
	rand.Read(data)
	return data
}
