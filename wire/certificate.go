package wire

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"log/slog"
	"os"
	"sync"

	"github.com/xdg-go/scram"
)

// Certificate is a server's certificate and key. It follows the files that they came from.
type Certificate struct {
	paths [2]string // of the certificate and of the key

	mu       sync.Mutex
	versions [2]os.FileInfo // of the files when they were last read; nil for one that was missing
	latest   *credential
}

// credential is one version of a certificate, as a connection needs it.
type credential struct {
	config *tls.Config
	// binding is zero if the certificate's signature has no hash to bind with, as with Ed25519.
	binding scram.ChannelBinding
}

// LoadCertificate reads a certificate chain and its private key from PEM files.
func LoadCertificate(certificatePath, keyPath string) (*Certificate, error) {
	c := &Certificate{paths: [2]string{certificatePath, keyPath}}
	c.noteChanges()
	if err := c.load(); err != nil {
		return nil, err
	}
	return c, nil
}

// current reads the files again if they have changed. A pair that does not load, perhaps because only one of the
// two is replaced yet, leaves the previous one in use.
func (c *Certificate) current(logger *slog.Logger) *credential {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.noteChanges() {
		return c.latest
	}
	if err := c.load(); err != nil {
		logger.Warn("keeping the previous TLS certificate", "error", err)
	} else {
		logger.Info("reloaded the TLS certificate")
	}
	return c.latest
}

func (c *Certificate) noteChanges() (changed bool) {
	for i, path := range c.paths {
		version, _ := os.Stat(path) // load reports the cause
		changed = changed || !sameVersion(version, c.versions[i])
		c.versions[i] = version
	}
	return changed
}

func sameVersion(a, b os.FileInfo) bool {
	if a == nil || b == nil {
		return a == b
	}
	return os.SameFile(a, b) && a.ModTime().Equal(b.ModTime()) && a.Size() == b.Size() && a.Mode() == b.Mode()
}

func (c *Certificate) load() error {
	pair, err := tls.LoadX509KeyPair(c.paths[0], c.paths[1])
	if err != nil {
		return fmt.Errorf("cannot load the TLS certificate %s with the key %s: %w", c.paths[0], c.paths[1], err)
	}
	c.latest = &credential{config: &tls.Config{
		Certificates: []tls.Certificate{pair},
		MinVersion:   tls.VersionTLS12,
		NextProtos:   []string{alpnProtocol},
		// A resumed session shows no certificate for a login to bind to.
		SessionTicketsDisabled: true,
		// Small first records help a browser, but a result is of no use until it is whole.
		DynamicRecordSizingDisabled: true,
	}}
	// The library hashes the peer's certificate, as a client would.
	asSeen := &tls.ConnectionState{PeerCertificates: []*x509.Certificate{pair.Leaf}}
	if binding, err := scram.NewTLSServerEndpointBinding(asSeen); err == nil {
		c.latest.binding = binding
	}
	return nil
}
