package main

import (
	"log/slog"
	"net/netip"
	"reflect"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/tidal-pg/tidal-pg/engine"
	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/sessions"
)

func parseServe(t *testing.T, flags ...string) (serveCommand, error) {
	t.Helper()
	var parsed commands
	_, err := newParser(t.Context(), &parsed).Parse(append([]string{"serve"}, flags...))
	return parsed.Serve, err
}

func address(text string) listenAddress { return listenAddress(netip.MustParseAddrPort(text)) }

var defaultSelectFlags = selectFlags{
	SelectMemory: 1 << 30, SelectMaxRows: 5_000_000, SelectMaxBytes: 512 << 20, SelectTimeout: duration(5 * time.Minute),
}

var defaultClusterFlags = clusterFlags{
	ClusterName: "tidal", ClusterWriteTimeout: duration(15 * time.Second), ClusterMaxLag: duration(15 * time.Second),
	ClusterSnapshotInterval: duration(10 * time.Minute),
}

func TestServeHasTheDocumentedDefaults(t *testing.T) {
	want := serveCommand{
		Data:               "./tidal-data",
		Listen:             address("127.0.0.1:5433"),
		MaxConnections:     4096,
		DedupWindow:        duration(10 * time.Minute),
		CheckpointInterval: duration(30 * time.Second),
		LogLevel:           slog.LevelInfo,
		LogFormat:          "text",
		MetricsListen:      optionalAddress(address("127.0.0.1:9433")),
		Select:             defaultSelectFlags,
		Cluster:            defaultClusterFlags,
		Load: loadFlags{
			DegradeThresholds:      thresholds(load.DefaultThresholds),
			BackpressureThreshold:  engine.DefaultBackpressureThreshold,
			BackpressureRetryAfter: duration(engine.DefaultBackpressureRetryAfter),
			SweepInterval:          duration(sessions.DefaultSweepInterval),
		},
	}
	if got, err := parseServe(t); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
}

func TestVariablesSetFlagsAndTheCommandLineWins(t *testing.T) {
	t.Setenv("TIDAL_DATA", "elsewhere")
	t.Setenv("TIDAL_LISTEN", "localhost:6000")
	t.Setenv("TIDAL_MAX_CONNECTIONS", "7")
	t.Setenv("TIDAL_DEDUP_WINDOW", "7d")
	t.Setenv("TIDAL_CHECKPOINT_INTERVAL", "250ms")
	t.Setenv("TIDAL_LOG_LEVEL", "warn")
	t.Setenv("TIDAL_METRICS_LISTEN", "")
	t.Setenv("TIDAL_DEGRADE_THRESHOLDS", "1,2,3")
	t.Setenv("TIDAL_LATENCY_TARGET", "20ms")
	t.Setenv("TIDAL_BACKPRESSURE_THRESHOLD", "9")
	t.Setenv("TIDAL_BACKPRESSURE_RETRY_AFTER", "1s")
	t.Setenv("TIDAL_SESSION_RATE", "0.5")
	t.Setenv("TIDAL_SESSION_BURST", "4")
	t.Setenv("TIDAL_AGENT_RATE", "30")
	t.Setenv("TIDAL_SWEEP_INTERVAL", "5s")
	want := serveCommand{
		Data:               "elsewhere",
		Listen:             address("127.0.0.1:6000"),
		MaxConnections:     7,
		DedupWindow:        duration(7 * 24 * time.Hour),
		CheckpointInterval: duration(250 * time.Millisecond),
		LogLevel:           slog.LevelWarn,
		LogFormat:          "text",
		Select:             defaultSelectFlags,
		Cluster:            defaultClusterFlags,
		Load: loadFlags{
			DegradeThresholds:      thresholds{1, 2, 3},
			LatencyTarget:          optionalDuration(20 * time.Millisecond),
			BackpressureThreshold:  9,
			BackpressureRetryAfter: duration(time.Second),
			SessionRate:            0.5,
			SessionBurst:           4,
			AgentRate:              30,
			SweepInterval:          duration(5 * time.Second),
		},
	}
	if got, err := parseServe(t); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
	want.Listen = address("[::1]:0")
	want.DedupWindow = duration(90 * time.Minute)
	if got, err := parseServe(t, "--listen=[::1]:0", "--dedup-window=1h30m"); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
}

func TestBadValueIsRefusedByName(t *testing.T) {
	for flag, values := range map[string][]string{
		"data":                     {""},
		"listen":                   {"nowhere:5433", ":5433", "127.0.0.1", "127.0.0.1:70000"},
		"max-connections":          {"0", "-1", "many"},
		"dedup-window":             {"0s", "-1h", "soon", "999999999999d"},
		"checkpoint-interval":      {"0", "often"},
		"log-level":                {"loud"},
		"metrics-listen":           {"9433", "127.0.0.1"},
		"degrade-thresholds":       {"", "1,2", "1,2,3,4", "0,1,2", "5,5,6", "3,2,1", "1,x,3"},
		"latency-target":           {"-1ms", "fast"},
		"backpressure-threshold":   {"0", "-1"},
		"backpressure-retry-after": {"0", "later"},
		"session-rate":             {"0", "-1", "NaN", "Inf", "fast"},
		"session-burst":            {"0", "1.5"},
		"agent-rate":               {"0", "1e10"},
		"sweep-interval":           {"0s"},
	} {
		for _, value := range values {
			_, err := parseServe(t, "--"+flag+"="+value)
			if err == nil || !strings.Contains(err.Error(), flag) || !strings.Contains(err.Error(), strconv.Quote(value)) {
				t.Errorf("--%s=%s: got %v, want an error that names both", flag, value, err)
			}
		}
	}
}

func TestBurstsFollowTheRates(t *testing.T) {
	for flags, want := range map[string][2]load.Rate{
		"":                   {},
		"--session-rate=2.5": {{PerSecond: 2.5, Burst: 3}, {}},
		"--session-rate=10 --session-burst=2 --agent-rate=4.5": {{PerSecond: 10, Burst: 2}, {PerSecond: 4.5, Burst: 5}},
		"--session-rate=10 --agent-rate=1":                     {{PerSecond: 10, Burst: 10}, {PerSecond: 1, Burst: 10}},
		"--session-burst=50 --agent-rate=1":                    {{}, {PerSecond: 1, Burst: 50}},
	} {
		parsed, err := parseServe(t, strings.Fields(flags)...)
		if got := [2]load.Rate{parsed.Load.sessionRate(), parsed.Load.agentRate()}; err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %v, %v; want %v", flags, got, err, want)
		}
	}
}

func TestFlagThatCannotTakeEffectIsRefused(t *testing.T) {
	for flags, want := range map[string]string{
		"--session-burst=5":                           "--session-burst 5 needs",
		"--session-rate=1 --session-burst=2000000000": "2000000000",
		"--pprof --metrics-listen=":                   "--pprof needs",
	} {
		if _, err := parseServe(t, strings.Fields(flags)...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want an error with %q", flags, err, want)
		}
	}
}

func TestBadVariableIsRefusedByName(t *testing.T) {
	t.Setenv("TIDAL_DEDUP_WINDOW", "soon")
	_, err := parseServe(t)
	if err == nil || !strings.Contains(err.Error(), "TIDAL_DEDUP_WINDOW") || !strings.Contains(err.Error(), `"soon"`) {
		t.Errorf("got %v, want an error that names the variable and its value", err)
	}
}
