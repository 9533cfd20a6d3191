package main

import (
	"errors"
	"fmt"
	"math"
	"net/netip"
	"strconv"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/load"
)

// listenAddress is an address and port.
type listenAddress netip.AddrPort

func (a *listenAddress) UnmarshalText(text []byte) error {
	address, err := parseAddress(string(text))
	if err != nil {
		return fmt.Errorf("%q is not an IP address and port, such as 127.0.0.1:5433 or 0.0.0.0:5433", text)
	}
	*a = listenAddress(address)
	return nil
}

// optionalAddress is an address and port, or not valid for none.
type optionalAddress netip.AddrPort

func (a *optionalAddress) UnmarshalText(text []byte) error {
	address, err := parseAddress(string(text))
	if err != nil && len(text) > 0 {
		return fmt.Errorf(`%q is not an IP address and port, such as 127.0.0.1:9433, or "" for none`, text)
	}
	*a = optionalAddress(address)
	return nil
}

func parseAddress(text string) (netip.AddrPort, error) {
	if port, ok := strings.CutPrefix(text, "localhost:"); ok {
		text = "127.0.0.1:" + port
	}
	return netip.ParseAddrPort(text)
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

// optionalDuration is a duration, or zero for "off".
type optionalDuration duration

func (d *optionalDuration) UnmarshalText(text []byte) error {
	if string(text) == "off" {
		*d = 0
		return nil
	}
	return (*duration)(d).UnmarshalText(text)
}

// timeout is a value of statement_timeout, for which both "off" and "0" are no limit.
type timeout time.Duration

func (t *timeout) UnmarshalText(text []byte) error {
	if string(text) == "0" {
		*t = 0
		return nil
	}
	if err := (*optionalDuration)(t).UnmarshalText(text); err != nil {
		return err
	}
	if length := time.Duration(*t); length > math.MaxInt32*time.Millisecond {
		return fmt.Errorf("%q is longer than %d ms, the most that statement_timeout takes", text, math.MaxInt32)
	}
	return nil
}

// thresholds are the counts at which the levels begin, separated by commas.
type thresholds load.Thresholds

func (t *thresholds) UnmarshalText(text []byte) error {
	fields := strings.Split(string(text), ",")
	if len(fields) != len(t) {
		return fmt.Errorf("%q is not %d numbers, such as 200,500,1000", text, len(t))
	}
	for i, field := range fields {
		var err error
		if t[i], err = strconv.Atoi(strings.TrimSpace(field)); err != nil {
			return fmt.Errorf("in %q, %q is not a whole number", text, field)
		}
	}
	if err := load.Thresholds(*t).Validate(); err != nil {
		return fmt.Errorf("in %q, %w", text, err)
	}
	return nil
}

// perSecond is a rate, or zero for "unlimited".
type perSecond float64

func (p *perSecond) UnmarshalText(text []byte) error {
	if string(text) == "unlimited" {
		*p = 0
		return nil
	}
	rate, err := strconv.ParseFloat(string(text), 64)
	if err != nil {
		return fmt.Errorf("%q is not a number of signals a second, or unlimited", text)
	}
	if err := (load.Rate{PerSecond: rate, Burst: 1}).Validate(); err != nil {
		return fmt.Errorf("%q: %w", text, err)
	}
	*p = perSecond(rate)
	return nil
}

// roundedUp returns a second's worth of tokens.
func (p perSecond) roundedUp() int { return int(math.Ceil(float64(p))) }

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
