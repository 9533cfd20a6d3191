package natsd

import (
	"fmt"
	"os"
	"strings"

	"github.com/nats-io/jwt/v2"
	"github.com/nats-io/nkeys"
)

// configure writes each server's configuration file.
func (c *Cluster) configure() error {
	shared, err := c.sharedConfig()
	if err != nil {
		return err
	}
	var routes []string
	for _, s := range c.Servers {
		routes = append(routes, fmt.Sprintf("%q", "nats://"+s.RouteAddress))
	}
	for _, s := range c.Servers {
		config := shared + fmt.Sprintf("server_name: %q\nlisten: %q\n", s.Name, s.Address)
		var limit string
		if c.options.MaxStoreBytes > 0 {
			limit = fmt.Sprint(", max_file_store: ", c.options.MaxStoreBytes)
		}
		config += fmt.Sprintf("jetstream { store_dir: %q, sync_interval: always%s }\n", s.Dir, limit)
		if len(c.Servers) > 1 {
			config += fmt.Sprintf("cluster { name: natsd, listen: %q, no_advertise: true, routes: [%s] }\n",
				s.RouteAddress, strings.Join(routes, ", "))
		}
		if c.options.Rewrite != nil {
			config = c.options.Rewrite(c, s)
		}
		if err := os.WriteFile(s.configFile(), []byte(config), 0o600); err != nil {
			return err
		}
	}
	return nil
}

func (c *Cluster) sharedConfig() (string, error) {
	o := c.options
	config := o.Config + "\n"
	if o.MaxPayloadBytes > 0 {
		config += fmt.Sprintf("max_payload: %d\n", o.MaxPayloadBytes)
	}
	if o.User != "" {
		config += fmt.Sprintf("authorization { user: %q, password: %q }\n", o.User, o.Password)
	}
	if o.CertFile != "" {
		config += fmt.Sprintf("tls { cert_file: %[1]q, key_file: %[2]q, ca_file: %[1]q, verify: %[3]t, timeout: 10 }\n",
			o.CertFile, o.KeyFile, o.VerifyClients)
	}
	if !o.Credentials {
		return config, nil
	}
	trust, err := issueCredentials(c.CredentialsFile)
	return config + trust, err
}

// issueCredentials makes an operator, an account and a user. It writes the user's credentials file, and returns the
// configuration that makes a server trust it.
func issueCredentials(path string) (string, error) {
	var issuer issuer
	operator, operatorID := issuer.key(nkeys.PrefixByteOperator)
	_, systemID := issuer.key(nkeys.PrefixByteAccount)
	account, accountID := issuer.key(nkeys.PrefixByteAccount)
	user, userID := issuer.key(nkeys.PrefixByteUser)
	if issuer.err != nil {
		return "", issuer.err
	}
	accountClaims := jwt.NewAccountClaims(accountID)
	accountClaims.Limits.JetStreamLimits = jwt.JetStreamLimits{
		MemoryStorage: jwt.NoLimit,
		DiskStorage:   jwt.NoLimit,
		Streams:       jwt.NoLimit,
		Consumer:      jwt.NoLimit,
	}
	config := fmt.Sprintf("operator: %q\nsystem_account: %[2]q\nresolver: MEMORY\nresolver_preload { %[2]q: %q, %q: %q }\n",
		issuer.sign(jwt.NewOperatorClaims(operatorID), operator),
		systemID, issuer.sign(jwt.NewAccountClaims(systemID), operator),
		accountID, issuer.sign(accountClaims, operator))
	token := issuer.sign(jwt.NewUserClaims(userID), account)
	if issuer.err != nil {
		return "", issuer.err
	}
	seed, err := user.Seed()
	if err != nil {
		return "", err
	}
	credentials, err := jwt.FormatUserConfig(token, seed)
	if err != nil {
		return "", err
	}
	return config, os.WriteFile(path, credentials, 0o600)
}

// issuer makes keys and tokens, and does nothing after its first error.
type issuer struct{ err error }

func (i *issuer) key(kind nkeys.PrefixByte) (pair nkeys.KeyPair, public string) {
	if i.err == nil {
		pair, i.err = nkeys.CreatePair(kind)
	}
	if i.err == nil {
		public, i.err = pair.PublicKey()
	}
	return pair, public
}

func (i *issuer) sign(claims jwt.Claims, signer nkeys.KeyPair) (token string) {
	if i.err == nil {
		token, i.err = claims.Encode(signer)
	}
	return token
}
