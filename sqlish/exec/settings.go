package exec

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/load"
)

const (
	// maxSettingBytes bounds a connection's settings, with the earlier values that a rollback would bring back.
	maxSettingBytes = 16 << 20
	entryBytes      = 64 // an entry of a layer or of undo, without its text
)

// settings holds one connection's values, by the setting's name in lower case.
type settings struct {
	client Client
	// defaults are what RESET restores where that is not the setting's initial value.
	defaults map[string]string
	// session values outlast the transaction, and local ones hide them until it ends.
	session map[string]string
	local   map[string]string
	// undo has an entry for each change of session or local since the last commit.
	undo []settingUndo
	// bytes is the weight of session, local and undo.
	bytes int
	// published are the values that were last applied and reported.
	published map[*setting]string

	zone        *time.Location
	timeout     time.Duration
	idleTimeout time.Duration
	minMessages string
	minLevel    load.Level
	minPosition uint64
	efSearch    int // 0 leaves it to the engine
	async       bool
	readOnly    bool
	admin       bool
}

type settingUndo struct {
	layer   map[string]string
	key     string
	value   string
	present bool
	bytes   int // of the settings before the change
}

func entryWeight(key, value string) int { return entryBytes + len(key) + len(value) }

// watchedSettings are those whose changes have consequences.
var watchedSettings = func() (watched []*setting) {
	for i := range settingTable {
		if def := &settingTable[i]; def.reported || def.apply != nil {
			watched = append(watched, def)
		}
	}
	return watched
}()

func (s *settings) start(startup map[string]string, client Client, user string, admin bool) error {
	*s = settings{
		client:    client,
		defaults:  map[string]string{"session_authorization": user},
		session:   make(map[string]string),
		local:     make(map[string]string),
		published: make(map[*setting]string, len(watchedSettings)),
	}
	s.setAdmin(admin)
	requested, err := startupSettings(startup)
	if err != nil {
		return err
	}
	for _, key := range slices.Sorted(maps.Keys(requested)) {
		def, err := findSetting(key)
		if err != nil {
			return err
		}
		if s.defaults[cmp.Or(def.follows, key)], err = s.check(def, strings.Clone(requested[key])); err != nil {
			return err
		}
	}
	s.publish()
	return nil
}

// user returns the name under which the client logged in.
func (s *settings) user() string { return s.defaults["session_authorization"] }

// check returns the value that def takes when it is set to text.
func (s *settings) check(def *setting, text string) (string, error) {
	if def.parse == nil {
		return "", schema.Errorf(schema.ReadOnlySetting, `parameter "%s" cannot be changed`, def.name)
	}
	value, err := def.parse(text)
	switch {
	case schema.IsKind(err, schema.Unsupported):
		return "", err
	case err != nil:
		reason := err.Error()
		return "", schema.Errorf(schema.InvalidArgument, `invalid value for parameter "%s": "%s"`, def.name, text).
			WithHint("%s%s.", strings.ToUpper(reason[:1]), reason[1:])
	case slices.Contains(def.ignored, value):
		s.notify(Warning, schema.Errorf(schema.Internal, `%s "%s" is not supported; using "%s"`, def.name, value, def.initial))
		return def.initial, nil
	default:
		return value, nil
	}
}

// value returns the current value. It reports false for an application's own setting that was never set.
func (s *settings) value(key string) (string, bool) {
	if value, ok := s.local[key]; ok {
		return value, true
	}
	if value, ok := s.session[key]; ok {
		return value, true
	}
	return s.defaultValue(key)
}

func (s *settings) defaultValue(key string) (string, bool) {
	if value, ok := s.defaults[key]; ok {
		return value, true
	}
	switch def := settingsByKey[key]; {
	case def == nil:
		return "", false
	case def.follows != "":
		return s.value(def.follows)
	default:
		return def.initial, true
	}
}

// set gives a setting the values of a SET, or with none its default.
func (s *settings) set(key string, values []string, local bool) error {
	def, err := findSetting(key)
	if err != nil {
		return err
	}
	if len(values) > 1 && !def.list {
		return schema.Errorf(schema.InvalidArgument, "SET %s takes only one argument", def.name)
	}
	value, _ := s.defaultValue(key)
	if values != nil || def.parse == nil {
		if value, err = s.check(def, strings.Join(values, ", ")); err != nil {
			return err
		}
	}
	// Outside a transaction RESET must work however full the settings are.
	if (values != nil || len(s.undo) > 0) && s.bytes+entryWeight(key, value) > maxSettingBytes {
		return schema.Errorf(schema.LimitExceeded, "a connection's settings can hold at most %d bytes", maxSettingBytes).
			WithHint("RESET those that are no longer needed, or end the transaction, which keeps their earlier values.")
	}
	key, value = strings.Clone(key), strings.Clone(value) // or they would keep the whole query in memory
	// A new default is for later transactions, so this one keeps what it has.
	if follower := settingsByKey[strings.TrimPrefix(key, defaultPrefix)]; follower != nil && follower.follows == key {
		current, _ := s.value(follower.name)
		s.store(s.local, follower.name, current)
	}
	if local || def.follows != "" {
		s.store(s.local, key, value)
	} else {
		s.remove(s.local, key)
		s.store(s.session, key, value)
	}
	s.publish()
	return nil
}

// resetAll leaves the modes of the current transaction alone.
func (s *settings) resetAll() {
	for _, layer := range []map[string]string{s.session, s.local} {
		for key := range layer {
			if def := settingsByKey[key]; def == nil || def.follows == "" {
				s.remove(layer, key)
			}
		}
	}
	s.publish()
}

func (s *settings) store(layer map[string]string, key, value string) {
	s.remove(layer, key)
	layer[key] = value
	s.bytes += entryWeight(key, value)
}

func (s *settings) remove(layer map[string]string, key string) {
	value, present := layer[key]
	s.undo = append(s.undo, settingUndo{layer: layer, key: key, value: value, present: present, bytes: s.bytes})
	if !present {
		s.bytes += entryWeight(key, "") // otherwise the weight only moves from the layer to undo
	}
	delete(layer, key)
}

// mark returns the point that rollbackTo goes back to.
func (s *settings) mark() int { return len(s.undo) }

func (s *settings) rollbackTo(mark int) {
	if len(s.undo) == mark {
		return
	}
	for _, change := range slices.Backward(s.undo[mark:]) {
		delete(change.layer, change.key)
		if change.present {
			change.layer[change.key] = change.value
		}
	}
	s.bytes = s.undo[mark].bytes
	clear(s.undo[mark:])
	s.undo = s.undo[:mark]
	s.publish()
}

func (s *settings) commit() {
	if len(s.undo) == 0 {
		return
	}
	for _, change := range s.undo {
		s.bytes -= entryWeight(change.key, change.value)
	}
	for key, value := range s.local {
		s.bytes -= entryWeight(key, value)
	}
	s.undo = nil
	clear(s.local)
	s.publish()
}

// publish applies and reports the values that have changed.
func (s *settings) publish() {
	for _, def := range watchedSettings {
		value, _ := s.value(strings.ToLower(def.name))
		if previous, ok := s.published[def]; ok && previous == value {
			continue
		}
		s.published[def] = value
		if def.apply != nil {
			def.apply(s, value)
		}
		if def.reported {
			s.client.ParameterStatus(def.name, value)
		}
	}
}

// notify sends a notice unless client_min_messages holds it back.
func (s *settings) notify(severity Severity, notice *schema.Error) {
	if s.minMessages != "error" && (s.minMessages != "warning" || severity == Warning) {
		s.client.Notice(severity, notice)
	}
}
