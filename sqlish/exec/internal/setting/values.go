// Package setting holds what SET changes and SHOW prints: the table of definitions, and one connection's [Values].
// A change follows its transaction, so a rollback undoes it. Values belong to one goroutine at a time.
package setting

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tidal-pg/tidal-pg/engine/schema"
	"github.com/tidal-pg/tidal-pg/load"
	"github.com/tidal-pg/tidal-pg/sqlish"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/catalog"
	"github.com/tidal-pg/tidal-pg/sqlish/analytic/dialect"
)

const (
	// maxSettingBytes bounds a connection's settings, with the earlier values that a rollback would bring back.
	maxSettingBytes = 16 << 20
	entryBytes      = 64 // an entry of a layer or of undo, without its text
)

// Client is where messages and the changes that drivers track are sent.
type Client struct {
	Notice, Warn    func(*schema.Error)
	ParameterStatus func(name, value string)
	// Rename is told each new application_name.
	Rename func(name string)
}

// Server is what a connection's settings take from the server.
type Server struct {
	// Position gives the value of [Position].
	Position func() uint64
	// Timeout and LatencyTarget are the defaults of their settings.
	Timeout, LatencyTarget time.Duration
	MaxConnections         int
}

// Values holds one connection's values, by the setting's name in lower case.
type Values struct {
	client Client
	server Server
	// defaults are what RESET restores where that is not the setting's initial value.
	defaults map[string]string
	// lasting values outlast the transaction, and local ones hide them until it ends.
	lasting map[string]string
	local   map[string]string
	// undo has an entry for each change of lasting or local since the last commit.
	undo []undoEntry
	// bytes is the weight of lasting, local and undo.
	bytes int
	// published are the values that were last applied and reported.
	published map[*definition]string

	minMessages string
	admin       bool

	// The values that statements read. They follow the settings, and only this package assigns them.
	Application string
	Zone        *time.Location
	Encoding    Encoding
	// Path has the schemas of search_path, or none if that is just public.
	Path        []string
	Timeout     time.Duration
	IdleTimeout time.Duration
	LockTimeout time.Duration
	MinLevel    load.Level
	MinPosition uint64
	EfSearch    int // 0 leaves it to the engine
	Async       bool
	ReadOnly    bool
	// LatencyTarget is zero for the server's, and negative for none.
	LatencyTarget time.Duration
}

type undoEntry struct {
	layer   map[string]string
	key     string
	value   string
	present bool
	bytes   int // of the settings before the change
}

func entryWeight(key, value string) int { return entryBytes + len(key) + len(value) }

// watched are those whose changes have consequences.
var watched = func() (defs []*definition) {
	for i := range definitions {
		if def := &definitions[i]; def.reported || def.apply != nil {
			defs = append(defs, def)
		}
	}
	return defs
}()

// Start takes the settings of a startup message as the defaults, and reports those that drivers track.
func (s *Values) Start(startup map[string]string, client Client, user string, admin bool, server Server) error {
	*s = Values{
		client: client,
		server: server,
		defaults: map[string]string{
			"session_authorization": user,
			settingTimeout:          formatTimeout(server.Timeout),
			settingConnections:      strconv.Itoa(server.MaxConnections),
			settingTarget:           formatTarget(server.LatencyTarget),
		},
		lasting:   make(map[string]string),
		local:     make(map[string]string),
		published: make(map[*definition]string, len(watched)),
	}
	s.setAdmin(admin)
	requested, err := startupSettings(startup)
	if err != nil {
		return err
	}
	for _, key := range slices.Sorted(maps.Keys(requested)) {
		def, err := find(key)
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

// User returns the name under which the client logged in.
func (s *Values) User() string { return s.defaults["session_authorization"] }

// check returns the value that def takes when it is set to text.
func (s *Values) check(def *definition, text string) (string, error) {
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
		s.Warn(schema.Errorf(schema.Internal, `%s "%s" is not supported; using "%s"`, def.name, value, def.initial))
		return def.initial, nil
	case def.name == "DateStyle" && value != def.initial:
		s.Warn(schema.Errorf(schema.Internal, "a date such as 3/5/2024 is read month first, whatever DateStyle says"))
		return value, nil
	default:
		return value, nil
	}
}

// value returns the current value. It reports false for an application's own setting that was never set.
func (s *Values) value(key string) (string, bool) {
	if value, ok := s.local[key]; ok {
		return value, true
	}
	if value, ok := s.lasting[key]; ok {
		return value, true
	}
	return s.defaultValue(key)
}

func (s *Values) defaultValue(key string) (string, bool) {
	if value, ok := s.defaults[key]; ok {
		return value, true
	}
	switch def := byKey[key]; {
	case def == nil:
		return "", false
	case def.follows != "":
		return s.value(def.follows)
	default:
		return def.initial, true
	}
}

// Configure is set_config, which takes a list as one text, and NULL for the default.
func (s *Values) Configure(key string, value schema.Value, local bool) error {
	if value.IsNull() {
		return s.set(key, nil, local)
	}
	return s.set(key, []string{value.Str()}, local)
}

// Set gives a setting the values of a SET, or with none its default.
func (s *Values) Set(key string, values []string, local bool) error {
	if key == settingPath {
		values = slices.Clone(values)
		for i, name := range values {
			values[i] = dialect.QuoteIdentifier(name)
		}
	}
	return s.set(key, values, local)
}

func (s *Values) set(key string, values []string, local bool) error {
	def, err := find(key)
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
	if follower := byKey[strings.TrimPrefix(key, defaultPrefix)]; follower != nil && follower.follows == key {
		current, _ := s.value(follower.name)
		s.store(s.local, follower.name, current)
	}
	if local || def.follows != "" {
		s.store(s.local, key, value)
	} else {
		s.remove(s.local, key)
		s.store(s.lasting, key, value)
	}
	s.publish()
	return nil
}

// ResetAll leaves the modes of the current transaction alone.
func (s *Values) ResetAll() {
	for _, layer := range []map[string]string{s.lasting, s.local} {
		for key := range layer {
			if def := byKey[key]; def == nil || def.follows == "" {
				s.remove(layer, key)
			}
		}
	}
	s.publish()
}

func (s *Values) store(layer map[string]string, key, value string) {
	s.remove(layer, key)
	layer[key] = value
	s.bytes += entryWeight(key, value)
}

func (s *Values) remove(layer map[string]string, key string) {
	value, present := layer[key]
	s.undo = append(s.undo, undoEntry{layer: layer, key: key, value: value, present: present, bytes: s.bytes})
	if !present {
		s.bytes += entryWeight(key, "") // otherwise the weight only moves from the layer to undo
	}
	delete(layer, key)
}

// Mark returns the point that RollbackTo goes back to.
func (s *Values) Mark() int { return len(s.undo) }

// RollbackTo undoes the changes made since mark.
func (s *Values) RollbackTo(mark int) {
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

// Commit ends the transaction: its local values go, and the others stay.
func (s *Values) Commit() {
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
func (s *Values) publish() {
	for _, def := range watched {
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

func (s *Values) applyTarget(value string) {
	switch value {
	case formatTarget(s.server.LatencyTarget):
		s.LatencyTarget = 0
	case noTarget:
		s.LatencyTarget = -1
	default:
		s.LatencyTarget, _ = timeoutOf(value)
	}
}

// ShowAdmin keeps is_superuser true to the connection's rights.
func (s *Values) ShowAdmin(admin bool) {
	if admin != s.admin {
		s.setAdmin(admin)
		s.publish()
	}
}

func (s *Values) setAdmin(admin bool) {
	s.admin = admin
	s.defaults[settingSuperuser] = "off"
	if admin {
		s.defaults[settingSuperuser] = "on"
	}
}

// Describe lists every setting, for pg_settings.
func (s *Values) Describe() []catalog.Setting {
	described := make([]catalog.Setting, len(definitions))
	for i, def := range definitions {
		key := strings.ToLower(def.name)
		value, _ := s.Show(key)
		initial, _ := s.defaultValue(key)
		described[i] = catalog.Setting{
			Name: def.name, Value: value, Default: initial, Description: def.description, ReadOnly: def.parse == nil,
		}
	}
	return described
}

// Show returns a setting's value for SHOW and current_setting.
func (s *Values) Show(key string) (string, bool) {
	if key == Position {
		return strconv.FormatUint(s.server.Position(), 10), true
	}
	return s.value(key)
}

// SetModes sets the modes of this transaction.
func (s *Values) SetModes(modes sqlish.TransactionModes) error { return s.setModes("", modes) }

// SetDefaultModes sets the modes of later transactions.
func (s *Values) SetDefaultModes(modes sqlish.TransactionModes) error {
	return s.setModes(defaultPrefix, modes)
}

func (s *Values) setModes(prefix string, modes sqlish.TransactionModes) error {
	if modes.Isolation != "" {
		if err := s.Set(prefix+settingIsolation, []string{modes.Isolation}, false); err != nil {
			return err
		}
	}
	if !modes.ReadOnly && !modes.ReadWrite {
		return nil
	}
	return s.Set(prefix+settingReadOnly, []string{strconv.FormatBool(modes.ReadOnly)}, false)
}

// Notice sends a notice unless client_min_messages holds it back.
func (s *Values) Notice(notice *schema.Error) {
	if s.minMessages != "error" && s.minMessages != "warning" {
		s.client.Notice(notice)
	}
}

// Warn sends a warning unless client_min_messages holds it back.
func (s *Values) Warn(warning *schema.Error) {
	if s.minMessages != "error" {
		s.client.Warn(warning)
	}
}
