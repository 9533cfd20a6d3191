package main

import (
	"fmt"
	"log/slog"
	"os"
)

// The values of --log-format.
const (
	textFormat = "text"
	jsonFormat = "json"
)

func newLogger(level slog.Level, format string) *slog.Logger {
	if format == jsonFormat {
		return slog.New(slog.NewJSONHandler(os.Stderr, &slog.HandlerOptions{Level: level, ReplaceAttr: asInText}))
	}
	return slog.New(slog.NewTextHandler(os.Stderr, &slog.HandlerOptions{Level: level}))
}

// asInText writes addresses and durations as the text format does, where JSON would give their insides.
func asInText(_ []string, a slog.Attr) slog.Attr {
	if value, ok := a.Value.Any().(fmt.Stringer); ok && a.Value.Kind() != slog.KindTime {
		return slog.String(a.Key, value.String())
	}
	return a
}
