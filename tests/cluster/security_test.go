package cluster

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
	"github.com/tidal-pg/tidal-pg/tests/natsd"
)

// wantReplication starts two nodes with the flags, and returns one.
func wantReplication(t *testing.T, flags []string) *node {
	t.Helper()
	a, b := startNode(t, flags...), startNode(t, flags...)
	a.Do(postsSchema + ";" + viewFirstPost)
	b.follow(a)
	b.Want(viewsOfFirstPost, "1")
	return b
}

func TestPasswordForNATSIsCheckedAndNeverShown(t *testing.T) {
	const secret = "hunter2"
	nats := startNATS(t, natsd.Options{User: "tidal", Password: secret + "-right"})
	with := func(password string) []string {
		return []string{"--cluster", "nats://tidal:" + password + "@" + nats.Servers[0].Address}
	}
	n := wantReplication(t, with(secret+"-right"))
	for _, shown := range []string{
		wantRefusal(t, t.TempDir(), with(secret+"-wrong"), `(?i)authorization`),
		fmt.Sprint(n.Record(`SHOW CLUSTER`)),
		n.Output(),
	} {
		if strings.Contains(shown, secret) {
			t.Errorf("the password shows in %s", shown)
		}
	}
}

func TestCredentialsFileLogsInToNATS(t *testing.T) {
	nats := startNATS(t, natsd.Options{Credentials: true})
	wantRefusal(t, t.TempDir(), via(nats), `(?i)authorization`)
	wantReplication(t, via(nats, "--cluster-credentials", nats.CredentialsFile))
}

func TestTLSToNATSChecksBothSides(t *testing.T) {
	trusted, other := harness.NewCertificate(t), harness.NewCertificate(t)
	nats := startNATS(t, natsd.Options{CertFile: trusted.Path, KeyFile: trusted.KeyPath, VerifyClients: true})
	with := func(ca, own harness.Certificate) []string {
		return via(nats, "--cluster-ca", ca.Path, "--cluster-cert", own.Path, "--cluster-key", own.KeyPath)
	}
	wantRefusal(t, t.TempDir(), with(other, trusted), `certificate`)
	wantRefusal(t, t.TempDir(), with(trusted, other), `(?i)tls|certificate`)
	wantReplication(t, with(trusted, trusted))
}
