// Package natsd runs real nats-server processes with JetStream on loopback, for tests, the demo and benchmarks.
//
// The server is the tool that go.mod names, so the caller must run inside the module. Every server syncs each write
// and tells clients of no other server, so that a client behind a [Proxy] stays behind it. One goroutine at a time
// kills, restarts, pauses and resumes a [Server]; everything else may be called from any.
package natsd

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	// patience bounds every wait, so that a hang becomes an error. It is no measure of speed.
	patience     = time.Minute
	pollInterval = 20 * time.Millisecond
	// askTimeout is how long one question waits: servers drop those that come during an election.
	askTimeout  = time.Second
	probeStream = "natsd-probe"
)

// Options says what to run. The zero value is one server that admits anybody.
type Options struct {
	// Servers is how many to run. More than one form a NATS cluster.
	Servers int
	// User and Password, if set, are required of clients. The URLs do not hold them.
	User, Password string
	// Credentials requires of clients the file that [Cluster.CredentialsFile] names.
	Credentials bool
	// CertFile and KeyFile, if set, are a self-signed certificate for 127.0.0.1, and make clients use TLS.
	CertFile, KeyFile string
	// VerifyClients requires clients to show that same certificate.
	VerifyClients bool
	// MaxPayloadBytes is the limit on a message, or 0 for NATS's own of 1 MiB.
	MaxPayloadBytes int
	// MaxStoreBytes is each server's max_file_store, or 0 for NATS's own.
	MaxStoreBytes int
	// Config is added to each server's configuration.
	Config string
	// Rewrite, if set, gives each server's whole configuration, in place of all the above.
	Rewrite func(c *Cluster, s *Server) string
}

// Cluster is one or more servers.
type Cluster struct {
	Servers []*Server
	// CredentialsFile is set if [Options.Credentials] is.
	CredentialsFile string

	options Options
}

// Start does as [Launch] for a test: the servers end with it, and their last lines are shown if it fails.
func Start(t testing.TB, options Options) *Cluster {
	t.Helper()
	c, err := Launch(t.Context(), t.TempDir(), options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		c.Close()
		if t.Failed() {
			for _, s := range c.Servers {
				t.Logf("the log of %s ends:\n%s", s.Name, s.logTail())
			}
		}
	})
	return c
}

// Launch starts servers that keep their files under dir, and waits until a stream can be placed on all of them.
func Launch(ctx context.Context, dir string, options Options) (*Cluster, error) {
	c := &Cluster{options: options}
	for i := range max(options.Servers, 1) {
		s, err := newServer(dir, fmt.Sprint("nats-", i+1))
		if err != nil {
			return nil, err
		}
		c.Servers = append(c.Servers, s)
	}
	if options.Credentials {
		c.CredentialsFile = filepath.Join(dir, "user.creds")
	}
	if err := c.start(ctx); err != nil {
		c.Close()
		return nil, err
	}
	return c, nil
}

func (c *Cluster) start(ctx context.Context) error {
	if err := c.configure(); err != nil {
		return err
	}
	for _, s := range c.Servers {
		if err := s.Restart(); err != nil {
			return err
		}
	}
	probe := jetstream.StreamConfig{Name: probeStream, Replicas: len(c.Servers), Storage: jetstream.MemoryStorage}
	return c.insist(ctx, "JetStream", func(ctx context.Context, js jetstream.JetStream) error {
		if _, err := js.CreateStream(ctx, probe); err != nil {
			return err
		}
		return js.DeleteStream(ctx, probeStream)
	})
}

// Close kills every server.
func (c *Cluster) Close() {
	for _, s := range c.Servers {
		s.Kill()
	}
}

// URLs returns those of all servers, running or not.
func (c *Cluster) URLs() []string {
	var urls []string
	for _, s := range c.Servers {
		urls = append(urls, s.URL())
	}
	return urls
}

// Server returns the one with the name.
func (c *Cluster) Server(name string) (*Server, error) {
	for _, s := range c.Servers {
		if s.Name == name {
			return s, nil
		}
	}
	return nil, fmt.Errorf("no NATS server is called %q", name)
}

// LogStream returns the name of the only stream that is no bucket.
func (c *Cluster) LogStream(ctx context.Context) (string, error) {
	var names []string
	err := c.insist(ctx, "one stream", func(ctx context.Context, js jetstream.JetStream) error {
		names = nil
		listing := js.StreamNames(ctx)
		for name := range listing.Name() {
			if !strings.HasPrefix(name, "OBJ_") && !strings.HasPrefix(name, "KV_") {
				names = append(names, name)
			}
		}
		if len(names) != 1 {
			return errors.Join(listing.Err(), fmt.Errorf("the streams are %q", names))
		}
		return nil
	})
	if err != nil {
		return "", err
	}
	return names[0], nil
}

// Connect opens a connection with whatever the servers require. The caller closes it, through its Conn method.
func (c *Cluster) Connect() (jetstream.JetStream, error) {
	options := []nats.Option{nats.Timeout(askTimeout), nats.UserInfo(c.options.User, c.options.Password)}
	if c.CredentialsFile != "" {
		options = append(options, nats.UserCredentials(c.CredentialsFile))
	}
	if c.options.CertFile != "" {
		options = append(options, nats.RootCAs(c.options.CertFile), nats.ClientCert(c.options.CertFile, c.options.KeyFile))
	}
	conn, err := nats.Connect(strings.Join(c.URLs(), ","), options...)
	if err != nil {
		return nil, err
	}
	return jetstream.New(conn)
}

// Leader waits until a server that is neither dead nor paused leads the stream, and returns it.
func (c *Cluster) Leader(ctx context.Context, stream string) (*Server, error) {
	var leader *Server
	err := c.insist(ctx, "a leader of "+stream, func(ctx context.Context, js jetstream.JetStream) error {
		found, err := js.Stream(ctx, stream)
		if err != nil {
			return err
		}
		group := found.CachedInfo().Cluster
		for _, s := range c.Servers {
			if s.running.Load() && (len(c.Servers) == 1 || group != nil && group.Leader == s.Name) {
				leader = s
				return nil
			}
		}
		return errors.New("no running server leads it")
	})
	return leader, err
}

// AwaitReplicas waits until all the replicas of the stream are up to date, so that it can stand the loss of any one.
func (c *Cluster) AwaitReplicas(ctx context.Context, stream string) error {
	return c.insist(ctx, "the replicas of "+stream, func(ctx context.Context, js jetstream.JetStream) error {
		found, err := js.Stream(ctx, stream)
		if err != nil || len(c.Servers) == 1 {
			return err
		}
		group := found.CachedInfo().Cluster
		if group == nil || group.Leader == "" {
			return errors.New("it has no leader")
		}
		for _, replica := range group.Replicas {
			if !replica.Current || replica.Offline {
				return fmt.Errorf("%s is behind", replica.Name)
			}
		}
		return nil
	})
}

// insist asks until the question succeeds, each time on a new connection, since the last may lead to a paused server.
func (c *Cluster) insist(ctx context.Context, what string, question func(context.Context, jetstream.JetStream) error) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	for {
		err := c.ask(ctx, question)
		if err == nil {
			return nil
		}
		select {
		case <-ctx.Done():
			return fmt.Errorf("waiting for %s: %w", what, errors.Join(ctx.Err(), err))
		case <-time.After(pollInterval):
		}
	}
}

func (c *Cluster) ask(ctx context.Context, question func(context.Context, jetstream.JetStream) error) error {
	js, err := c.Connect()
	if err != nil {
		return err
	}
	defer js.Conn().Close()
	ctx, cancel := context.WithTimeout(ctx, askTimeout)
	defer cancel()
	return question(ctx, js)
}
