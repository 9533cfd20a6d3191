package main

import (
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
)

// loopbackAddress is an address that only this machine can reach.
type loopbackAddress netip.AddrPort

func (a *loopbackAddress) UnmarshalText(text []byte) error {
	literal := string(text)
	if port, ok := strings.CutPrefix(literal, "localhost:"); ok {
		literal = "127.0.0.1:" + port
	}
	address, err := netip.ParseAddrPort(literal)
	if err != nil {
		return fmt.Errorf("%q is not a loopback address and port, such as 127.0.0.1:5433", text)
	}
	if !address.Addr().IsLoopback() {
		return fmt.Errorf("%q is not a loopback address: the server has no passwords, so it serves this machine only", text)
	}
	*a = loopbackAddress(address)
	return nil
}

// duration is a positive length of time, written as in a statement.
type duration time.Duration

func (d *duration) UnmarshalText(text []byte) error {
	interval, err := schema.Parse(schema.Interval, string(text), time.UTC)
	var length time.Duration
	if err == nil {
		length, err = interval.Duration()
	}
	if err != nil || length <= 0 {
		return fmt.Errorf("%q is not a positive duration, such as 500ms, 90s, 10m, 1h or 7d", text)
	}
	*d = duration(length)
	return nil
}

// count is a positive whole number.
type count int

func (c *count) UnmarshalText(text []byte) error {
	n, err := strconv.Atoi(string(text))
	if err != nil || n <= 0 {
		return fmt.Errorf("%q is not a positive whole number", text)
	}
	*c = count(n)
	return nil
}

// folder is a path that is not empty.
type folder string

func (f *folder) UnmarshalText(text []byte) error {
	if len(text) == 0 {
		return errors.New(`"" is not a folder`)
	}
	*f = folder(text)
	return nil
}
