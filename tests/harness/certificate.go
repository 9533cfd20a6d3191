package harness

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"
)

// Certificate is a self-signed certificate for 127.0.0.1, in PEM files.
type Certificate struct{ Path, KeyPath string }

// NewCertificate writes one to a temporary folder.
func NewCertificate(t testing.TB) Certificate {
	t.Helper()
	dir := t.TempDir()
	c := Certificate{Path: filepath.Join(dir, "server.crt"), KeyPath: filepath.Join(dir, "server.key")}
	c.Renew(t)
	return c
}

// Flags returns those that make a server use the certificate.
func (c Certificate) Flags() []string { return []string{"--tls-cert", c.Path, "--tls-key", c.KeyPath} }

// Renew replaces the files with a new key and certificate. It is signed with SHA-384, so channel binding works only
// if the hash is taken from the certificate.
func (c Certificate) Renew(t testing.TB) {
	t.Helper()
	check := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	check(err)
	template := &x509.Certificate{
		Subject:            pkix.Name{CommonName: "127.0.0.1"},
		IPAddresses:        []net.IP{net.IPv4(127, 0, 0, 1)},
		NotBefore:          time.Now().Add(-time.Hour),
		NotAfter:           time.Now().Add(time.Hour),
		SignatureAlgorithm: x509.ECDSAWithSHA384,
	}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	check(err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	check(err)
	for path, block := range map[string]*pem.Block{
		c.Path:    {Type: "CERTIFICATE", Bytes: certificate},
		c.KeyPath: {Type: "PRIVATE KEY", Bytes: private},
	} {
		check(os.WriteFile(path+".new", pem.EncodeToMemory(block), 0o600))
		check(os.Rename(path+".new", path))
	}
}
