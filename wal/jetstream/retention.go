package jetstream

import (
	"context"
	"fmt"

	natsjs "github.com/nats-io/nats.go/jetstream"
)

// keepAll takes from a stream any setting by which NATS would delete messages unasked. A warning alone would not do:
// acknowledged commits expire whether or not anyone reads it. A limit that only refuses writes stays.
func (c *Cluster) keepAll(ctx context.Context, config natsjs.StreamConfig) error {
	var settings []string
	if config.MaxAge > 0 {
		settings, config.MaxAge = append(settings, "max_age"), 0
	}
	if config.MaxMsgsPerSubject > 0 {
		settings, config.MaxMsgsPerSubject = append(settings, "max_msgs_per_subject"), -1
		config.DiscardNewPerSubject = false
	}
	if config.Discard != natsjs.DiscardNew && (config.MaxBytes > 0 || config.MaxMsgs > 0) {
		settings, config.Discard = append(settings, "discard"), natsjs.DiscardNew
	}
	if config.Retention != natsjs.LimitsPolicy {
		settings, config.Retention = append(settings, "retention"), natsjs.LimitsPolicy
	}
	if settings == nil {
		return nil
	}
	ctx, cancel := c.patiently(ctx, createTimeout)
	defer cancel()
	if _, err := c.js.UpdateStream(ctx, config); err != nil {
		return fmt.Errorf("the stream %q deletes acknowledged commits until its %v is reset: %w", config.Name, settings, err)
	}
	c.options.Logger.Warn("reset the settings by which NATS would delete acknowledged commits", "stream", config.Name, "settings", settings)
	return nil
}

// audit looks at the settings of the log's stream, and says what is wrong with them once.
func (l *Log[T]) audit(config natsjs.StreamConfig) {
	var problem string
	if err := l.cluster.keepAll(l.ctx, config); err != nil {
		problem = err.Error()
	} else if config.MaxBytes > 0 || config.MaxMsgs > 0 {
		problem = "at its max_bytes or max_msgs, writes are refused until it has been trimmed"
	}
	if problem != "" && problem != l.audited {
		l.cluster.options.Logger.Warn("the stream has a limit", "problem", problem)
	}
	l.audited = problem
}
