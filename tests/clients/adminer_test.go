//go:build clients

package clients

import (
	"context"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/tidal-pg/tidal-pg/tests/harness"
)

// adminerScript is how Debian starts Adminer. It turns off the check for new versions.
const adminerScript = "/etc/adminer/conf.php"

var phpReady = regexp.MustCompile(`Development Server \((http://\S+)\) started`)

func TestAdminerBrowsesATableItsEventsAndALiveView(t *testing.T) {
	t.Parallel()
	server := harness.Start(t)
	c := server.Connect(t)
	c.Do(`CREATE TABLE videos (id bigint PRIMARY KEY, title text SEARCHABLE, tags text[]);
		CREATE SIGNAL like ON videos;
		INSERT INTO videos VALUES (1, 'Tides', '{sea}'), (2, 'Café <b>', NULL);
		SIGNAL like ON videos ITEM 1 FOR USER 'ann';
		CREATE VIEW hot AS RETRIEVE videos USING PROFILE popular LIMIT 1 RETURNING title;
		CREATE ROLE ` + appUser + ` LOGIN PASSWORD '` + appPassword + `' IN ROLE tidal_admin`)
	dir := t.TempDir()
	php := harness.Program(t, "php", "-d", "session.save_path="+dir, "-d", "sys_temp_dir="+dir, "-S", "127.0.0.1:0", installed(t, adminerScript))
	php.Dir = dir
	site := harness.Launch(t, php).Await(phpReady)

	browser := startChromium(t)
	visit := func(want []string, steps ...chromedp.Action[chromedp.Void]) {
		t.Helper()
		if _, err := chromedp.RunResponse(browser, steps...); err != nil {
			t.Fatal(err)
		}
		var page string
		defer func() {
			if t.Failed() {
				t.Logf("the page shows: %s", page)
			}
		}()
		// A script fills in some of the page after it has loaded.
		harness.Eventually(t, fmt.Sprintf("a page with %q and no error", want), func() bool {
			text, err := chromedp.Run(browser, chromedp.Evaluate[string](
				`[...document.querySelectorAll('.error')].map(e => 'FAULT ' + e.innerText).join() + document.body.innerText`))
			if err != nil {
				t.Fatal(err)
			}
			page = strings.Join(strings.Fields(text), " ")
			return !strings.HasPrefix(page, "FAULT") && !slices.ContainsFunc(want, func(s string) bool { return !strings.Contains(page, s) })
		})
	}
	follow := func(query string) chromedp.Action[chromedp.Void] {
		return chromedp.Click(`#menu a[href$="` + query + `"]`)
	}

	visit([]string{"Login"}, chromedp.Navigate(site+"/?pgsql="+server.Address+"&username="+appUser+"&db=tidal"))
	visit([]string{"Schema: public", "hot View", "videos table"},
		chromedp.SendKeys(`input[type="password"]`, appPassword), chromedp.Click(`input[value="Login"]`))
	visit([]string{"id bigint", "tags text[] NULL", "SEARCHABLE", "PRIMARY id"}, follow("table=videos"))
	visit([]string{"1 Tides {sea}", "2 Café <b> NULL", "2 rows"}, follow("select=videos"))
	visit([]string{"Tides full"}, follow("select=hot"))
	c.Do(`SIGNAL like ON videos ITEM 2 FOR USER 'bob' WEIGHT 5`)
	visit([]string{"Café <b> full"}, chromedp.Reload())
	visit([]string{"Schema: videos", "events table"}, chromedp.SetValue(`select[name="ns"]`, "videos"))
	visit([]string{"like 1 ann 1", "like 2 bob 5", "2 rows"}, follow("select=events"))
	c.Want(`SELECT query FROM tidal.statements WHERE errors > 0`)
}

// startChromium returns the context of a browser that can reach loopback only.
func startChromium(t *testing.T) context.Context {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(harness.Program(t, "chromium").Path),
		chromedp.UserDataDir(t.TempDir()), chromedp.DisableGPU, chromedp.Flag("disable-quic", true),
		chromedp.Flag("disable-component-update", true), chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0)) // as root it will not start with one
	ctx, cancel := context.WithTimeout(context.Background(), harness.Lifetime)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancel)
	ctx, _ = chromedp.NewContext(ctx)
	t.Cleanup(func() { _ = chromedp.Cancel(ctx) }) // which waits until it has let go of its folder
	return ctx
}
