package cluster

import (
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/tidal-pg/tidal-pg/tests/bench/rig"
	"github.com/tidal-pg/tidal-pg/tests/harness"
	"github.com/tidal-pg/tidal-pg/tests/natsd"
)

// readyOrFailed matches the first line that tells how a start ended.
var readyOrFailed = regexp.MustCompile(`msg=ready|tidal-pg: `)

// network is where a node finds NATS: the servers themselves, or a proxy.
type network interface{ URLs() []string }

func via(n network, flags ...string) []string {
	return append([]string{"--cluster", strings.Join(n.URLs(), ",")}, flags...)
}

// startNATS marks the test as parallel.
func startNATS(t *testing.T, options natsd.Options) *natsd.Cluster {
	t.Helper()
	t.Parallel()
	return natsd.Start(t, options)
}

// node is a server and one connection to it.
type node struct {
	*harness.Server
	*harness.Client
	t *testing.T
}

// startNode starts one on an empty folder.
func startNode(t *testing.T, flags ...string) *node {
	t.Helper()
	return startNodeOn(t, t.TempDir(), flags...)
}

func startNodeOn(t *testing.T, dir string, flags ...string) *node {
	t.Helper()
	n := &node{Server: harness.Prepare(t, flags...), t: t}
	n.Dir = dir
	n.restart()
	return n
}

func (n *node) restart() {
	n.t.Helper()
	n.Restart()
	n.Client = n.Connect(n.t)
}

func (n *node) position() int64 {
	n.t.Helper()
	position, err := strconv.ParseInt(n.Rows(`SHOW tidal.position`)[0], 10, 64)
	must(n.t, err)
	return position
}

// follow makes the connection's next statements see all that the other node has.
func (n *node) follow(other *node) {
	n.t.Helper()
	n.Do(fmt.Sprint(`SET tidal.min_position = `, other.position()))
}

// status returns a number of SHOW CLUSTER, and 0 for NULL.
func (n *node) status(column string) float64 {
	n.t.Helper()
	value, found := n.Record(`SHOW CLUSTER`)[column]
	if found && value == nil {
		return 0
	}
	number, err := strconv.ParseFloat(fmt.Sprint(value), 64)
	must(n.t, err)
	return number
}

func (n *node) metric(name string) float64 {
	n.t.Helper()
	value, err := rig.Metric(n.t.Context(), n.MetricsAddress, name)
	must(n.t, err)
	return value
}

func (n *node) awaitMetric(name string, want float64) {
	n.t.Helper()
	harness.Eventually(n.t, fmt.Sprint(name, " to be ", want), func() bool { return n.metric(name) == want })
}

func (n *node) ready() bool {
	n.t.Helper()
	response, err := http.Get("http://" + n.MetricsAddress + "/readyz")
	must(n.t, err)
	defer response.Body.Close()
	return response.StatusCode == http.StatusOK
}

// wantAgreement waits until the nodes are at one position, and compares their digests and their posts.events.
func wantAgreement(t *testing.T, nodes ...*node) {
	t.Helper()
	digests := make([]map[string]any, len(nodes))
	harness.Eventually(t, "the nodes to reach one position", func() bool {
		for i, n := range nodes {
			digests[i] = n.Record(`SHOW DIGEST`)
		}
		return !slices.ContainsFunc(digests, func(d map[string]any) bool { return d["position"] != digests[0]["position"] })
	})
	events := func(n *node) []string { return slices.Sorted(strings.Lines(n.CopyOut(`COPY posts.events TO STDOUT`))) }
	want := events(nodes[0])
	for i, n := range nodes[1:] {
		equal(t, fmt.Sprint("the digest of node ", i+1), fmt.Sprint(digests[i+1]), fmt.Sprint(digests[0]))
		if got := events(n); !slices.Equal(got, want) {
			t.Errorf("the %d events of node %d differ from the %d of node 0", len(got), i+1, len(want))
		}
	}
}

// wantRefusal fails the test unless a server on the folder exits unready, and returns its output.
func wantRefusal(t *testing.T, dir string, flags []string, mention string) string {
	t.Helper()
	process := harness.Launch(t, harness.Command(t, harness.ServeArguments(dir, flags...)...))
	if process.Await(readyOrFailed) == "msg=ready" {
		t.Fatalf("the server started with %q", flags)
	}
	wantExit(t, process, mention)
	return process.Output()
}

// wantExit fails the test unless the process exits with 1, and its parting words match the pattern.
func wantExit(t *testing.T, process *harness.Process, mention string) {
	t.Helper()
	harness.Eventually(t, "the node to give up", func() bool { return strings.Contains(process.Output(), "tidal-pg: ") })
	equal(t, "the exit code", process.Wait(), 1)
	_, reason, _ := strings.Cut(process.Output(), "tidal-pg: ")
	if !regexp.MustCompile(mention).MatchString(reason) {
		t.Errorf("the reason %q does not mention %q", reason, mention)
	}
}

// logStream returns the stream that holds the log, as an operator of NATS sees it.
func logStream(t *testing.T, nats *natsd.Cluster) (jetstream.JetStream, jetstream.Stream) {
	t.Helper()
	js, err := nats.Connect()
	must(t, err)
	t.Cleanup(js.Conn().Close)
	name, err := nats.LogStream(t.Context())
	must(t, err)
	stream, err := js.Stream(t.Context(), name)
	must(t, err)
	return js, stream
}
