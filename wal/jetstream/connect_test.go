package jetstream

import (
	"context"
	"log/slog"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/tidal-pg/tidal-pg/tests/harness"
	"github.com/tidal-pg/tidal-pg/tests/natsd"
)

const secret = "hunter2"

func wantRefusal(t *testing.T, options Options, text string) {
	t.Helper()
	options.Name = "test"
	ctx := bounded(t)
	_, err := Connect(ctx, options)
	wantError(t, err, text)
	if ctx.Err() != nil || strings.Contains(err.Error(), secret) {
		t.Fatalf("the refusal was waited out, or tells a secret: %v", err)
	}
}

func wantAdmission(t *testing.T, options Options) {
	t.Helper()
	c := connect(t, options)
	id, err := c.Create(bounded(t), NewIdentity(testBase))
	must(t, err)
	f := &fixture{T: t, Cluster: c, id: id}
	n := f.open(c, testBase)
	f.write(n, "a")
	if server := n.Status().Server; server == "" || strings.Contains(server, secret) {
		t.Fatalf("the status names the server %q", server)
	}
}

func TestAPasswordIsCheckedAndNeverShown(t *testing.T) {
	t.Parallel()
	address := natsd.Start(t, natsd.Options{User: "app", Password: secret}).Servers[0].Address
	wantRefusal(t, Options{URLs: []string{"nats://app:" + secret + "x@" + address}}, "Authorization")
	wantRefusal(t, Options{URLs: []string{"nats://app:" + secret + "%zz@" + address}}, "URL number 1")
	wantAdmission(t, Options{URLs: []string{"nats://app:" + secret + "@" + address}})
}

// cancellingLog ends a wait as soon as something is logged.
type cancellingLog struct {
	text   string
	cancel context.CancelFunc
}

func (l *cancellingLog) Write(line []byte) (int, error) {
	l.text += string(line)
	l.cancel()
	return len(line), nil
}

func TestAWaitForAnAbsentServerIsLogged(t *testing.T) {
	t.Parallel()
	silent, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	t.Cleanup(func() { must(t, silent.Close()) })
	ctx, cancel := context.WithCancel(bounded(t))
	defer cancel()
	log := &cancellingLog{cancel: cancel}
	urls := []string{"nats://app:" + secret + "@" + silent.Addr().String()}
	_, err = Connect(ctx, Options{URLs: urls, Name: "test", Logger: slog.New(slog.NewTextHandler(log, nil))})
	wantError(t, err, "gave up waiting")
	if !strings.Contains(log.text, "waiting for NATS") || strings.Contains(log.text, secret) {
		t.Fatalf("the log says %q", log.text)
	}
}

func TestACredentialsFileAdmits(t *testing.T) {
	t.Parallel()
	servers := natsd.Start(t, natsd.Options{Credentials: true})
	wantRefusal(t, Options{URLs: servers.URLs()}, "Authorization")
	wantRefusal(t, Options{URLs: servers.URLs(), CredentialsFile: servers.CredentialsFile + ".missing"}, "no such file")
	wantAdmission(t, Options{URLs: servers.URLs(), CredentialsFile: servers.CredentialsFile})
}

func TestBothSidesOfTLSAreVerified(t *testing.T) {
	t.Parallel()
	cert := harness.NewCertificate(t)
	urls := natsd.Start(t, natsd.Options{CertFile: cert.Path, KeyFile: cert.KeyPath, VerifyClients: true}).URLs()
	wantRefusal(t, Options{URLs: urls}, "certificate")
	wantRefusal(t, Options{URLs: urls, CAFile: cert.Path}, "tls")
	wantAdmission(t, Options{URLs: urls, CAFile: cert.Path, CertFile: cert.Path, KeyFile: cert.KeyPath})
}

func TestAnAbsentServerIsWaitedFor(t *testing.T) {
	t.Parallel()
	servers := natsd.Start(t, natsd.Options{})
	servers.Servers[0].Kill()
	ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
	defer cancel()
	_, err := Connect(ctx, Options{URLs: servers.URLs(), Name: "test"})
	wantIs(t, err, context.DeadlineExceeded)
}

func TestOneServerRefusesThreeReplicas(t *testing.T) {
	t.Parallel()
	c := connect(t, Options{URLs: natsd.Start(t, natsd.Options{}).URLs(), Replicas: 3})
	ctx := bounded(t)
	_, err := c.Create(ctx, NewIdentity(0))
	wantError(t, err, "replicas")
	must(t, ctx.Err())
}
