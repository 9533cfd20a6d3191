package tests

import (
	"testing"
	"time"
)

func TestImportReadsTimesAsLoggersWriteThem(t *testing.T) {
	server, c := startWithPosts(t)
	at := time.Now().AddDate(0, 0, -2).Truncate(time.Minute).UTC()
	paris := at.In(time.FixedZone("", 3600))
	input, want := "post_id,time\n", ""
	for _, text := range []string{
		at.Format("200601021504"),
		at.Format("20060102150405"),
		paris.Format("02/Jan/2006:15:04:05 -0700"),
		paris.Format("Mon Jan 02 2006 15:04:05 GMT-0700") + " (Central European Standard Time)",
	} {
		input += "1," + text + "\n"
		want += at.Format(time.DateTime) + "+00\n"
	}
	wantImport(t, server, input, "--table posts --events --signal view", true, "imported 4 events")
	equal(t, "times", c.CopyOut("COPY posts.events (at) TO STDOUT"), want)
}

func TestImportTakesNoPlaceholderForAUserOrAnEventID(t *testing.T) {
	server, c := startWithPosts(t)
	const input = "post_id,user_id,event_id\n1,ann,e1\n1,null,NULL\n1,-,NULL\n"
	wantImport(t, server, input, "--table posts --events --signal view", true, "imported 3 events")
	equal(t, "ids", c.CopyOut("COPY posts.events (user_id, event_id) TO STDOUT"), "ann\te1\n\\N\t\\N\n\\N\t\\N\n")
}
