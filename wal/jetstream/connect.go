package jetstream

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	natsjs "github.com/nats-io/nats.go/jetstream"
)

const (
	defaultWriteTimeout    = 15 * time.Second
	defaultArchiveInterval = 10 * time.Minute
	defaultReplicas        = 3
	maxReplicas            = 5

	pingInterval  = time.Second
	socketTimeout = 2 * time.Second
	reconnectWait = 100 * time.Millisecond

	// maxBodyBytes keeps one message from delaying other nodes' commits for long.
	maxBodyBytes = 512 << 10
	// envelopeBytes is room for NATS's headers and ours.
	envelopeBytes = 1 << 10
)

var validName = regexp.MustCompile(`^[A-Za-z0-9_-]{1,128}$`)

// Options says how to reach a cluster.
type Options struct {
	// URLs may hold user:password@ or token@.
	URLs []string
	// Name is that of the stream and the bucket: letters, digits, _ and -.
	Name string
	// Replicas is for a new stream. Zero means 3, or 1 if the only URL is of a server that is not clustered.
	Replicas int

	CredentialsFile, CAFile, CertFile, KeyFile string

	// WriteTimeout is how long after Append a record fails, 15 s if zero. It starts again whenever a chunked upload
	// advances, and for a record that the stream has, whenever this node advances towards it.
	WriteTimeout time.Duration
	// SnapshotInterval is the time between snapshots, 10 min if zero.
	SnapshotInterval time.Duration

	Logger *slog.Logger
	// OnSync, if set, is told of each of this node's groups once the stream has it.
	OnSync func(records, bytes int, took time.Duration)
}

// Connect waits until JetStream answers or ctx ends. A refusal fails at once.
func Connect(ctx context.Context, options Options) (*Cluster, error) {
	if err := options.validate(); err != nil {
		return nil, err
	}
	options.WriteTimeout = cmp.Or(options.WriteTimeout, defaultWriteTimeout)
	options.SnapshotInterval = cmp.Or(options.SnapshotInterval, defaultArchiveInterval)
	options.Logger = cmp.Or(options.Logger, slog.New(slog.DiscardHandler))
	conn, err := options.awaitServer(ctx)
	if err != nil {
		return nil, fmt.Errorf("connect to NATS: %w", err)
	}
	c := &Cluster{options: options, conn: conn, deadUploadAge: deadUploadAge}
	if err := c.awaitJetStream(ctx); err != nil {
		conn.Close()
		return nil, fmt.Errorf("connect to NATS: %w", err)
	}
	return c, nil
}

func (o Options) validate() error {
	switch {
	case len(o.URLs) == 0:
		return errors.New("a cluster needs the URL of a NATS server")
	case !validName.MatchString(o.Name):
		return fmt.Errorf("the cluster name %q is not 1 to 128 letters, digits, _ and -", o.Name)
	case o.Replicas < 0 || o.Replicas > maxReplicas:
		return fmt.Errorf("a stream has 1 to %d replicas, not %d", maxReplicas, o.Replicas)
	case o.WriteTimeout < 0 || o.SnapshotInterval < 0:
		return errors.New("the write timeout and the snapshot interval cannot be negative")
	case (o.CertFile == "") != (o.KeyFile == ""):
		return errors.New("a client certificate for NATS needs both its file and its key")
	}
	for i, address := range o.URLs {
		if !strings.Contains(address, "://") {
			address = "nats://" + address
		}
		// The parser's own error would repeat a password.
		if parsed, err := url.Parse(address); err != nil || parsed.Hostname() == "" || strings.Contains(address, ",") {
			return fmt.Errorf("NATS URL number %d is not of the form nats://[user:password@]host[:port]", i+1)
		}
	}
	return nil
}

// awaitServer says once that it waits, since a mistyped address looks the same as a server that has yet to start.
func (o Options) awaitServer(ctx context.Context) (*nats.Conn, error) {
	warned := false
	return retry(ctx, func() (*nats.Conn, error) {
		conn, err := o.dial()
		if err != nil && !isPermanent(err) && !warned {
			warned = true
			o.Logger.Warn("waiting for NATS: no server answers at the cluster's URLs", "error", err)
		}
		return conn, err
	})
}

func (o Options) dial() (*nats.Conn, error) {
	settings := []nats.Option{
		nats.Name("tidal-pg"),
		nats.Timeout(socketTimeout),
		nats.FlusherTimeout(socketTimeout),
		nats.PingInterval(pingInterval),
		nats.MaxPingsOutstanding(int(queuePatience / pingInterval)),
		nats.SetCustomDialer(dialer{}),
		nats.MaxReconnects(-1),
		nats.ReconnectWait(reconnectWait),
		nats.ReconnectJitter(reconnectWait, reconnectWait),
		nats.ReconnectBufSize(-1), // so that a publish while disconnected is certainly not written
		nats.IgnoreAuthErrorAbort(),
		nats.NoCallbacksAfterClientClose(),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) { o.Logger.Warn("lost the connection to NATS", "error", err) }),
		nats.ReconnectHandler(func(conn *nats.Conn) { o.Logger.Info("connected to NATS", "server", conn.ConnectedAddr()) }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			if !errors.Is(err, nats.ErrSlowConsumer) { // the reader fetches what was dropped
				o.Logger.Warn("NATS reported an error", "error", err)
			}
		}),
	}
	if o.CredentialsFile != "" {
		settings = append(settings, nats.UserCredentials(o.CredentialsFile))
	}
	if o.CAFile != "" {
		settings = append(settings, nats.RootCAs(o.CAFile))
	}
	if o.CertFile != "" {
		settings = append(settings, nats.ClientCert(o.CertFile, o.KeyFile))
	}
	conn, err := nats.Connect(strings.Join(o.URLs, ","), settings...)
	if err != nil && !isAbsence(err) {
		return nil, permanentError{err}
	}
	return conn, err
}

// isAbsence tells a server that is not there from one that refuses.
func isAbsence(err error) bool {
	if network, ok := errors.AsType[*net.OpError](err); ok {
		return network.Op != "remote error" && (network.Timeout() || !errors.Is(err, nats.ErrTLS))
	}
	if errors.As(err, new(*tls.CertificateVerificationError)) || errors.Is(err, nats.ErrTLS) {
		return false
	}
	return errors.Is(err, nats.ErrNoServers) || errors.Is(err, nats.ErrTimeout) || errors.Is(err, io.EOF) ||
		errors.As(err, new(*net.DNSError))
}

func (c *Cluster) awaitJetStream(ctx context.Context) (err error) {
	var major, minor int
	version := c.conn.ConnectedServerVersion()
	if _, err := fmt.Sscanf(version, "%d.%d", &major, &minor); err == nil && major == 2 && minor < 11 {
		return fmt.Errorf("the server has version %s, and 2.11 or later is needed", version)
	}
	if c.options.Replicas == 0 {
		c.options.Replicas = defaultReplicas
		if len(c.options.URLs) == 1 && c.conn.ConnectedClusterName() == "" {
			c.options.Replicas = 1
		}
	}
	enabled, _ := c.conn.ConnectedServerJetStream()
	if c.js, err = natsjs.New(c.conn); err != nil {
		return err
	}
	_, err = retryAloud(ctx, c.options.Logger, "JetStream has no quorum of servers", func() (*natsjs.AccountInfo, error) {
		ctx, cancel := c.patiently(ctx, requestTimeout)
		defer cancel()
		info, err := c.js.AccountInfo(ctx)
		if errors.Is(err, natsjs.ErrJetStreamNotEnabledForAccount) || !enabled && errors.Is(err, natsjs.ErrJetStreamNotEnabled) {
			return nil, permanentError{err}
		}
		return info, err
	})
	if err != nil {
		return err
	}
	// An account's own limit comes after the server's greeting, so it is known only after a round trip.
	c.bodyBytes = min(maxBodyBytes, int(c.conn.MaxPayload())-envelopeBytes)
	if c.bodyBytes < envelopeBytes {
		return fmt.Errorf("NATS's max_payload is %d bytes, and %d are needed", c.conn.MaxPayload(), 2*envelopeBytes)
	}
	return nil
}
