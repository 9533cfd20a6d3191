package main

import (
	"log/slog"
	"net/netip"
	"strconv"
	"strings"
	"testing"
	"time"
)

func parseServe(t *testing.T, flags ...string) (serveCommand, error) {
	t.Helper()
	var parsed commands
	_, err := newParser(t.Context(), &parsed).Parse(append([]string{"serve"}, flags...))
	return parsed.Serve, err
}

func address(text string) loopbackAddress { return loopbackAddress(netip.MustParseAddrPort(text)) }

func TestServeHasTheDocumentedDefaults(t *testing.T) {
	want := serveCommand{
		Data:               "./tidal-data",
		Listen:             address("127.0.0.1:5433"),
		MaxConnections:     4096,
		DedupWindow:        duration(10 * time.Minute),
		CheckpointInterval: duration(30 * time.Second),
		LogLevel:           slog.LevelInfo,
	}
	if got, err := parseServe(t); err != nil || got != want {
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
	want := serveCommand{
		Data:               "elsewhere",
		Listen:             address("127.0.0.1:6000"),
		MaxConnections:     7,
		DedupWindow:        duration(7 * 24 * time.Hour),
		CheckpointInterval: duration(250 * time.Millisecond),
		LogLevel:           slog.LevelWarn,
	}
	if got, err := parseServe(t); err != nil || got != want {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
	want.Listen = address("[::1]:0")
	want.DedupWindow = duration(90 * time.Minute)
	if got, err := parseServe(t, "--listen=[::1]:0", "--dedup-window=1h30m"); err != nil || got != want {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}
}

func TestBadValueIsRefusedByName(t *testing.T) {
	for flag, values := range map[string][]string{
		"data":                {""},
		"listen":              {"0.0.0.0:5433", "[::]:5433", ":5433", "127.0.0.1", "127.0.0.1:70000"},
		"max-connections":     {"0", "-1", "many"},
		"dedup-window":        {"0s", "-1h", "soon", "999999999999d"},
		"checkpoint-interval": {"0", "often"},
		"log-level":           {"loud"},
	} {
		for _, value := range values {
			_, err := parseServe(t, "--"+flag+"="+value)
			if err == nil || !strings.Contains(err.Error(), flag) || !strings.Contains(err.Error(), strconv.Quote(value)) {
				t.Errorf("--%s=%s: got %v, want an error that names both", flag, value, err)
			}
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
