//go:build clients

package clients

import (
	"cmp"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

func TestPsqlLogsInOverVerifiedTLSWithChannelBinding(t *testing.T) {
	t.Parallel()
	certificate := harness.NewCertificate(t)
	server := harness.Start(t, append(certificate.Flags(), "--tls-required")...)
	// SASLprep turns the first of the last two passwords into "IX", and refuses the second.
	server.Connect(t).Do("CREATE ROLE boss PASSWORD 'x' IN ROLE tidal_admin; CREATE TABLE posts (id bigint PRIMARY KEY);" +
		"CREATE ROLE ann PASSWORD '\u2168' IN ROLE tidal_reader; CREATE ROLE bob PASSWORD '\u2168\a'")
	psql := func(user, password string) *exec.Cmd {
		command := harness.Program(t, "psql", "--no-psqlrc", "--tuples-only", "--no-align", "--set=VERBOSITY=sqlstate",
			"postgres://"+user+"@"+server.Address+"/tidal?sslmode=verify-full&channel_binding=require&sslrootcert="+certificate.Path)
		command.Env = append(command.Env, "PGPASSWORD="+password)
		command.SysProcAttr = cmp.Or(command.SysProcAttr, &syscall.SysProcAttr{})
		command.SysProcAttr.Setsid = true // without a terminal, \password reads standard input
		return command
	}
	for _, step := range []struct{ user, password, script, want string }{
		{"ann", "IX", "RETRIEVE posts;\nDELETE FROM posts;\n", "ERROR:  42501\n"},
		{"bob", "\u2168\a", "SHOW is_superuser;\n", "off\n"},
		{"ann", "\u2168", "\\password\nchanged\nchanged\nSHOW is_superuser;\n", "off\n"},
		{"ann", "changed", "SHOW session_authorization;\n", "ann\n"},
	} {
		output := run(t, psql(step.user, step.password), step.script)
		if !strings.HasSuffix(output, step.want) || strings.Count(output, "ERROR") != strings.Count(step.want, "ERROR") {
			t.Errorf("%q gives %q, want it to end in %q", step.script, output, step.want)
		}
	}
	refused := harness.Launch(t, psql("ann", "IX"))
	if refused.Wait() == 0 || !strings.Contains(refused.Output(), "password authentication failed") {
		t.Errorf("the old password gives %q", refused.Output())
	}
}
