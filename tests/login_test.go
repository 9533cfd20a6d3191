package tests

import (
	"bytes"
	"context"
	"fmt"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

// tryLogin connects with libpq's keywords, and disconnects.
func tryLogin(t *testing.T, address, user, password string, keywords ...string) error {
	t.Helper()
	config, err := pgx.ParseConfig("postgres://" + user + "@" + address + "/tidal?" + strings.Join(keywords, "&"))
	must(t, err)
	config.Password = password
	conn, err := pgx.ConnectConfig(t.Context(), config)
	if err != nil {
		return err
	}
	return conn.Close(t.Context())
}

func TestFirstPasswordLocksOutEveryoneButItsSetter(t *testing.T) {
	server, founder := startWithPosts(t)
	early := server.Connect(t, as("admin"))
	harness.WantError(t, founder.Try(`CREATE ROLE r PASSWORD 'x' IN ROLE tidal_reader`), "55000", "first role")
	early.Do(`CHECKPOINT`)
	founder.Do(`CREATE ROLE admin PASSWORD 'hunter2-of-admin' IN ROLE tidal_admin`)

	harness.WantError(t, early.Try(`RETRIEVE posts`), "42501", "without a password")
	harness.WantError(t, early.Try(`ALTER ROLE CURRENT_USER PASSWORD 'mine'`), "42501")
	equal(t, "is_superuser", early.PgConn().ParameterStatus("is_superuser"), "off")
	founder.Do(`CHECKPOINT`)
	for _, statement := range []string{
		`DROP ROLE admin`, `ALTER ROLE admin NOLOGIN`, `ALTER ROLE admin PASSWORD NULL`, `REVOKE tidal_admin FROM admin`,
	} {
		harness.WantError(t, founder.Try(statement), "55000", "last admin")
	}
}

func TestRoleStatementsCheckTheirNamesBeforeChangingAnything(t *testing.T) {
	server, _ := startWithRoles(t)
	c := server.Connect(t, as("admin"))
	for statement, code := range map[string]string{
		`CREATE ROLE reader`:                   "42710",
		`CREATE ROLE tidal_reader`:             "42939",
		`CREATE ROLE r IN ROLE reader`:         "42704",
		`CREATE ROLE r LOGIN NOLOGIN`:          "42601",
		`CREATE ROLE r SUPERUSER`:              "0A000",
		`ALTER ROLE nobody LOGIN`:              "42704",
		`DROP ROLE guest, nobody`:              "42704",
		`DROP ROLE guest, admin`:               "55000",
		`DROP ROLE IF EXISTS tidal_admin`:      "42939",
		`GRANT tidal_admin TO guest, nobody`:   "42704",
		`GRANT SELECT ON posts TO guest`:       "0A000",
		`SET password_encryption = 'md5'`:      "22023",
		`SET session_authorization = 'reader'`: "0A000",
	} {
		harness.WantError(t, c.Try(statement), code)
	}
	c.Do(`DROP USER IF EXISTS nobody; GRANT tidal_reader TO writer; REVOKE tidal_writer FROM reader`)
	equal(t, "the number of notices", len(c.Notices), 3)
	equal(t, "the roles", strings.Join(c.Rows(`SHOW ROLES`)[:3], ","),
		"admin tidal_admin true true,writer tidal_writer true true,reader tidal_reader true true")
	must(t, tryLogin(t, server.Address, "guest", passwordOf("guest")))
}

// saltOf returns the salt and iteration count that the server offers a user.
func saltOf(t *testing.T, address, user string) string {
	t.Helper()
	socket, err := net.Dial("tcp", address)
	must(t, err)
	defer func() { _ = socket.Close() }()
	must(t, socket.SetDeadline(time.Now().Add(time.Minute)))
	frontend := pgproto3.NewFrontend(socket, socket)
	frontend.Send(&pgproto3.StartupMessage{ProtocolVersion: pgproto3.ProtocolVersion30, Parameters: map[string]string{"user": user}})
	frontend.Send(&pgproto3.SASLInitialResponse{AuthMechanism: "SCRAM-SHA-256", Data: []byte("n,,n=,r=nonce")})
	must(t, frontend.Flush())
	for {
		message, err := frontend.Receive()
		must(t, err)
		if challenge, ok := message.(*pgproto3.AuthenticationSASLContinue); ok {
			_, salt, _ := strings.Cut(string(challenge.Data), ",")
			return salt
		}
	}
}

func TestFailedLoginsLookAlikeAcrossRestarts(t *testing.T) {
	server, founder := startWithRoles(t)
	founder.Do(`ALTER ROLE reader NOLOGIN; ALTER ROLE reader PASSWORD 'hunter2-of-reader'; ALTER ROLE guest PASSWORD NULL`)
	attempts := map[string]string{"admin": "wrong", "nobody": "x", "reader": passwordOf("reader"), "guest": "", "tidal_admin": "x"}
	salts := make(map[string]string)
	for user := range attempts {
		salts[user] = saltOf(t, server.Address, user)
	}
	for _, end := range []func(){server.Kill, server.Stop} { // the roles come from the log, then from a checkpoint
		end()
		server.Restart()
		for user, password := range attempts {
			harness.WantError(t, tryLogin(t, server.Address, user, password), "28P01", `password authentication failed for user "`+user+`"`)
			equal(t, "the salt of "+user, saltOf(t, server.Address, user), salts[user])
			equal(t, "the length of the salt", len(salts[user]), len(salts["admin"]))
		}
		server.Connect(t, as("admin")).Do(`CREATE ROLE other; DROP ROLE other`)
	}
	elsewhere := harness.Start(t)
	elsewhere.Connect(t).Do(`CREATE ROLE admin PASSWORD 'hunter2-of-admin' IN ROLE tidal_admin`)
	if saltOf(t, elsewhere.Address, "nobody") == salts["nobody"] {
		t.Error("a client can learn the salt of an unknown user from a server of its own")
	}
}

func TestFailedLoginsAreSlowedEvenInParallel(t *testing.T) {
	server, _ := startWithRoles(t)
	began := time.Now()
	var outcomes []<-chan error
	for i := range 10 {
		outcomes = append(outcomes, inBackground(func() error { return tryLogin(t, server.Address, fmt.Sprint("nobody", i), "x") }))
	}
	for _, outcome := range outcomes {
		harness.WantError(t, <-outcome, "28P01")
	}
	if took := time.Since(began); took < time.Second {
		t.Errorf("10 guesses took %s", took)
	}
	must(t, tryLogin(t, server.Address, "reader", passwordOf("reader")))
}

func TestRevokedRoleLosesItsConnectionsEvenIdleOnes(t *testing.T) {
	server, founder := startWithRoles(t)
	writer, reader := server.Connect(t, as("writer")), server.Connect(t, as("reader"))
	writer.Do(`BEGIN; DELETE FROM posts`)
	founder.Do(`DROP ROLE writer; CREATE ROLE writer PASSWORD 'hunter2-of-writer' IN ROLE tidal_writer; ALTER ROLE reader NOLOGIN`)
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	for _, c := range []*harness.Client{writer, reader} {
		harness.WantError(t, c.PgConn().WaitForNotification(ctx), "57P01", "can no longer log in")
	}
	founder.Want(postsState, untouchedPosts...)
}

func TestNoPasswordReachesAnErrorTheLogOrTheDataFolder(t *testing.T) {
	server, founder := startWithRoles(t, "--log-level=debug")
	server.Connect(t, as("guest")).Do(`ALTER USER CURRENT_USER PASSWORD 'hunter2-new'`)
	must(t, tryLogin(t, server.Address, "guest", "hunter2-new"))
	harness.WantError(t, tryLogin(t, server.Address, "guest", passwordOf("guest")), "28P01")
	harness.WantError(t, tryLogin(t, server.Address, "hunter2-as-a-name", "x"), "28P01")
	for _, statement := range []string{
		`CREATE ROLE r 'hunter2'`, `CREATE ROLE 'hunter2'`, `CREATE ROLE r PASSWORD hunter2`, `CREATE ROLE r PASSWORD "hunter2"`,
		`CREATE ROLE r PASSWORD 'hunter2`, `ALTER ROLE guest PASSWORD 'it's hunter2'`, `ALTER USER guest PASSWORD 'a';hunter2'`,
		`ALTER ROLE guest PASSWORD E'hunter2\u12'`, `ALTER ROLE guest PASSWORD $$hunter2`, `CREATE ROLE guest PASSWORD 'hunter2'`,
		`CREATE ROLE r PASSWORD 'SCRAM-SHA-256$hunter2'`, `CREATE ROLE r PASSWORD 'md5` + strings.Repeat("0", 32) + `'`,
	} {
		_, err := founder.PgConn().Exec(t.Context(), statement).ReadAll()
		if described := fmt.Sprintf("%#v", err); err == nil || strings.Contains(described, "hunter2") {
			t.Errorf("%s gives %s", statement, described)
		}
	}
	server.Kill()
	if output := server.Output(); strings.Contains(output, "hunter2") || strings.Contains(output, "SCRAM-SHA-256$") {
		t.Errorf("the log holds a secret:\n%s", output)
	}
	var stored []byte
	must(t, filepath.WalkDir(server.Dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		data, err := os.ReadFile(path)
		stored = append(stored, data...)
		return err
	}))
	equal(t, "whether the folder holds a verifier", bytes.Contains(stored, []byte("SCRAM-SHA-256$")), true)
	equal(t, "whether the folder holds a password", bytes.Contains(stored, []byte("hunter2")), false)
}

func TestPasswordAtStartCreatesTheAdminAndIsTheWayBackIn(t *testing.T) {
	t.Parallel()
	file := filepath.Join(t.TempDir(), "password")
	must(t, os.WriteFile(file, []byte(passwordOf("tidal")+"\n"), 0o600))
	server := harness.Start(t, "--password-file", file)
	harness.WantError(t, tryLogin(t, server.Address, "tidal", ""), "28P01")
	server.Connect(t, as("tidal")).Do(`CREATE ROLE lost PASSWORD 'forgotten' IN ROLE tidal_admin; REVOKE tidal_admin FROM tidal`)
	server.Stop()

	command := harness.Command(t, harness.ServeArguments(server.Dir)...)
	command.Env = append(command.Env, "TIDAL_PASSWORD=second")
	server.Address = harness.Launch(t, command).Await(regexp.MustCompile(`msg=ready address=(\S+) `))
	harness.WantError(t, tryLogin(t, server.Address, "tidal", passwordOf("tidal")), "28P01")
	server.Connect(t, func(config *pgx.ConnConfig) { config.Password = "second" }).Do(`DROP ROLE lost`)

	must(t, os.WriteFile(file, []byte("\n"), 0o600))
	wantRefusal(t, harness.ServeArguments(t.TempDir(), "--password-file", file), "must hold a password")
}

func TestTLSIsVerifiedBoundRequiredAndReloaded(t *testing.T) {
	certificate := harness.NewCertificate(t)
	server, _ := startWithRoles(t, append(certificate.Flags(), "--tls-required")...)
	trusted := filepath.Join(t.TempDir(), "root.crt")
	trust := func() {
		data, err := os.ReadFile(certificate.Path)
		must(t, err)
		must(t, os.WriteFile(trusted, data, 0o600))
	}
	login := func(negotiation string) error {
		return tryLogin(t, server.Address, "reader", passwordOf("reader"),
			"sslmode=verify-full", "sslrootcert="+trusted, "channel_binding=require", "sslnegotiation="+negotiation)
	}
	trust()
	must(t, login("postgres"))
	must(t, login("direct"))
	harness.WantError(t, tryLogin(t, server.Address, "reader", passwordOf("reader"), "sslmode=disable"), "28000", "only TLS")

	certificate.Renew(t)
	if login("postgres") == nil {
		t.Error("the server still shows the old certificate")
	}
	trust()
	must(t, login("postgres"))

	must(t, os.WriteFile(certificate.KeyPath, []byte("half written"), 0o600))
	must(t, login("postgres"))
	server.Await(regexp.MustCompile(`(keeping the previous TLS certificate)`))
	wantRefusal(t, harness.ServeArguments(t.TempDir(), certificate.Flags()...), certificate.KeyPath)
}
