package catalog

// emptyTables describe what this server does not have or does not count. Tools join them all the same.
var emptyTables = []definition{
	{oid: 2600, name: "pg_aggregate", columns: `
		aggfnoid:regproc aggkind:char aggnumdirectargs:int2 aggtransfn:regproc aggfinalfn:regproc aggcombinefn:regproc
		aggserialfn:regproc aggdeserialfn:regproc aggmtransfn:regproc aggminvtransfn:regproc aggmfinalfn:regproc
		aggfinalextra:bool aggmfinalextra:bool aggfinalmodify:char aggmfinalmodify:char aggsortop:oid aggtranstype:oid
		aggtransspace:int4 aggmtranstype:oid aggmtransspace:int4 agginitval:text aggminitval:text`},
	{oid: 2602, name: "pg_amop", columns: `
		oid:oid amopfamily:oid amoplefttype:oid amoprighttype:oid amopstrategy:int2 amoppurpose:char amopopr:oid
		amopmethod:oid amopsortfamily:oid`},
	{oid: 2603, name: "pg_amproc", columns: `
		oid:oid amprocfamily:oid amproclefttype:oid amprocrighttype:oid amprocnum:int2 amproc:regproc`},
	{oid: 12085, name: "pg_available_extension_versions", columns: `
		name version:text installed:bool superuser:bool trusted:bool relocatable:bool schema requires:_name comment:text`},
	{oid: 12081, name: "pg_available_extensions", columns: `
		name default_version:text installed_version:text comment:text`},
	{oid: 2605, name: "pg_cast", columns: `
		oid:oid castsource:oid casttarget:oid castfunc:oid castcontext:char castmethod:char`},
	{oid: 2607, name: "pg_conversion", columns: `
		oid:oid conname connamespace:oid conowner:oid conforencoding:int4 contoencoding:int4 conproc:regproc
		condefault:bool`},
	{oid: 12077, name: "pg_cursors", columns: `
		name:text statement:text is_holdable:bool is_binary:bool is_scrollable:bool creation_time:timestamptz`},
	{oid: 2964, name: "pg_db_role_setting", columns: `
		setdatabase:oid setrole:oid setconfig:_text`},
	{oid: 826, name: "pg_default_acl", columns: `
		oid:oid defaclrole:oid defaclnamespace:oid defaclobjtype:char defaclacl:_text`},
	{oid: 3501, name: "pg_enum", columns: `
		oid:oid enumtypid:oid enumsortorder:float4 enumlabel`},
	{oid: 3466, name: "pg_event_trigger", columns: `
		oid:oid evtname evtevent evtowner:oid evtfoid:oid evtenabled:char evttags:_text`},
	{oid: 3079, name: "pg_extension", columns: `
		oid:oid extname extowner:oid extnamespace:oid extrelocatable:bool extversion:text extconfig:_oid
		extcondition:_text`},
	{oid: 2328, name: "pg_foreign_data_wrapper", columns: `
		oid:oid fdwname fdwowner:oid fdwhandler:oid fdwvalidator:oid fdwacl:_text fdwoptions:_text`},
	{oid: 1417, name: "pg_foreign_server", columns: `
		oid:oid srvname srvowner:oid srvfdw:oid srvtype:text srvversion:text srvacl:_text srvoptions:_text`},
	{oid: 3118, name: "pg_foreign_table", columns: `
		ftrelid:oid ftserver:oid ftoptions:_text`},
	{oid: 2611, name: "pg_inherits", columns: `
		inhrelid:oid inhparent:oid inhseqno:int4 inhdetachpending:bool`},
	{oid: 3394, name: "pg_init_privs", columns: `
		objoid:oid classoid:oid objsubid:int4 privtype:char initprivs:_text`},
	{oid: 2995, name: "pg_largeobject_metadata", columns: `
		oid:oid lomowner:oid lomacl:_text`},
	{oid: 12038, name: "pg_matviews", columns: `
		schemaname matviewname matviewowner tablespace hasindexes:bool ispopulated:bool definition:text`},
	{oid: 2617, name: "pg_operator", columns: `
		oid:oid oprname oprnamespace:oid oprowner:oid oprkind:char oprcanmerge:bool oprcanhash:bool oprleft:oid
		oprright:oid oprresult:oid oprcom:oid oprnegate:oid oprcode:regproc oprrest:regproc oprjoin:regproc`},
	{oid: 2753, name: "pg_opfamily", columns: `
		oid:oid opfmethod:oid opfname opfnamespace:oid opfowner:oid`},
	{oid: 6243, name: "pg_parameter_acl", columns: `
		oid:oid parname:text paracl:_text`},
	{oid: 3350, name: "pg_partitioned_table", columns: `
		partrelid:oid partstrat:char partnatts:int2 partdefid:oid partattrs:int2vector partclass:oidvector
		partcollation:oidvector partexprs:text`},
	{oid: 12018, name: "pg_policies", columns: `
		schemaname tablename policyname permissive:text roles:_name cmd:text qual:text with_check:text`},
	{oid: 3256, name: "pg_policy", columns: `
		oid:oid polname polrelid:oid polcmd:char polpermissive:bool polroles:_oid polqual:text polwithcheck:text`},
	{oid: 12090, name: "pg_prepared_xacts", columns: `
		transaction:oid gid:text prepared:timestamptz owner database`},
	{oid: 6104, name: "pg_publication", columns: `
		oid:oid pubname pubowner:oid puballtables:bool pubinsert:bool pubupdate:bool pubdelete:bool pubtruncate:bool
		pubviaroot:bool`},
	{oid: 6237, name: "pg_publication_namespace", columns: `
		oid:oid pnpubid:oid pnnspid:oid`},
	{oid: 6106, name: "pg_publication_rel", columns: `
		oid:oid prpubid:oid prrelid:oid prqual:text prattrs:int2vector`},
	{oid: 12068, name: "pg_publication_tables", columns: `
		pubname schemaname tablename attnames:_name rowfilter:text`},
	{oid: 3541, name: "pg_range", columns: `
		rngtypid:oid rngsubtype:oid rngmultitypid:oid rngcollation:oid rngsubopc:oid rngcanonical:regproc
		rngsubdiff:regproc`},
	{oid: 12257, name: "pg_replication_slots", columns: `
		slot_name plugin slot_type:text datoid:oid database temporary:bool active:bool active_pid:int4 xmin:oid
		catalog_xmin:oid restart_lsn:text confirmed_flush_lsn:text wal_status:text safe_wal_size:int8 two_phase:bool`},
	{oid: 2618, name: "pg_rewrite", columns: `
		oid:oid rulename ev_class:oid ev_type:char ev_enabled:char is_instead:bool ev_qual:text ev_action:text`},
	{oid: 12023, name: "pg_rules", columns: `
		schemaname tablename rulename definition:text`},
	{oid: 3596, name: "pg_seclabel", columns: `
		objoid:oid classoid:oid objsubid:int4 provider:text label:text`},
	{oid: 1214, name: "pg_shdepend", columns: `
		dbid:oid classid:oid objid:oid objsubid:int4 refclassid:oid refobjid:oid deptype:char`},
	{oid: 3592, name: "pg_shseclabel", columns: `
		objoid:oid classoid:oid provider:text label:text`},
	{oid: 12266, name: "pg_stat_database", columns: `
		datid:oid datname numbackends:int4 xact_commit:int8 xact_rollback:int8 blks_read:int8 blks_hit:int8
		tup_returned:int8 tup_fetched:int8 tup_inserted:int8 tup_updated:int8 tup_deleted:int8 conflicts:int8
		temp_files:int8 temp_bytes:int8 deadlocks:int8 checksum_failures:int8 checksum_last_failure:timestamptz
		blk_read_time:float8 blk_write_time:float8 session_time:float8 active_time:float8 idle_in_transaction_time:float8
		sessions:int8 sessions_abandoned:int8 sessions_fatal:int8 sessions_killed:int8 stats_reset:timestamptz`},
	{oid: 12275, name: "pg_stat_user_functions", columns: `
		funcid:oid schemaname funcname calls:int8 total_time:float8 self_time:float8`},
	{oid: 3381, name: "pg_statistic_ext", columns: `
		oid:oid stxrelid:oid stxname stxnamespace:oid stxowner:oid stxstattarget:int4 stxkeys:int2vector stxkind:_char
		stxexprs:text`},
	{oid: 12053, name: "pg_stats", columns: `
		schemaname tablename attname inherited:bool null_frac:float4 avg_width:int4 n_distinct:float4
		most_common_vals:_text most_common_freqs:_float4 histogram_bounds:_text correlation:float4 most_common_elems:_text
		most_common_elem_freqs:_float4 elem_count_histogram:_float4`},
	{oid: 6100, name: "pg_subscription", columns: `
		oid:oid subdbid:oid subskiplsn:text subname subowner:oid subenabled:bool subbinary:bool substream:bool
		subtwophasestate:char subdisableonerr:bool subconninfo:text subslotname subsynccommit:text subpublications:_text`},
	{oid: 2620, name: "pg_trigger", columns: `
		oid:oid tgrelid:oid tgparentid:oid tgname tgfoid:oid tgtype:int2 tgenabled:char tgisinternal:bool
		tgconstrrelid:oid tgconstrindid:oid tgconstraint:oid tgdeferrable:bool tginitdeferred:bool tgnargs:int2
		tgattr:int2vector tgargs:bytea tgqual:text tgoldtable tgnewtable`},
	{oid: 3602, name: "pg_ts_config", columns: `
		oid:oid cfgname cfgnamespace:oid cfgowner:oid cfgparser:oid`},
	{oid: 3600, name: "pg_ts_dict", columns: `
		oid:oid dictname dictnamespace:oid dictowner:oid dicttemplate:oid dictinitoption:text`},
	{oid: 3601, name: "pg_ts_parser", columns: `
		oid:oid prsname prsnamespace:oid prsstart:regproc prstoken:regproc prsend:regproc prsheadline:regproc
		prslextype:regproc`},
	{oid: 3764, name: "pg_ts_template", columns: `
		oid:oid tmplname tmplnamespace:oid tmplinit:regproc tmpllexize:regproc`},
	{oid: 1418, name: "pg_user_mapping", columns: `
		oid:oid umuser:oid umserver:oid umoptions:_text`},
	{oid: 12327, name: "pg_user_mappings", columns: `
		umid:oid srvid:oid srvname umuser:oid usename umoptions:_text`},
}

var emptyInformationViews = []definition{
	{oid: 13101, name: "check_constraints", columns: `
		constraint_catalog constraint_schema constraint_name check_clause:varchar`},
	{oid: 13102, name: "domains", columns: `
		domain_catalog domain_schema domain_name data_type:varchar character_maximum_length:int4
		character_octet_length:int4 character_set_catalog character_set_schema character_set_name collation_catalog
		collation_schema collation_name numeric_precision:int4 numeric_precision_radix:int4 numeric_scale:int4
		datetime_precision:int4 interval_type:varchar interval_precision:int4 domain_default:varchar udt_catalog
		udt_schema udt_name scope_catalog scope_schema scope_name maximum_cardinality:int4 dtd_identifier`},
	{oid: 13103, name: "parameters", columns: `
		specific_catalog specific_schema specific_name ordinal_position:int4 parameter_mode:varchar is_result:varchar
		as_locator:varchar parameter_name data_type:varchar character_maximum_length:int4 character_octet_length:int4
		character_set_catalog character_set_schema character_set_name collation_catalog collation_schema collation_name
		numeric_precision:int4 numeric_precision_radix:int4 numeric_scale:int4 datetime_precision:int4
		interval_type:varchar interval_precision:int4 udt_catalog udt_schema udt_name scope_catalog scope_schema
		scope_name maximum_cardinality:int4 dtd_identifier parameter_default:varchar`},
	{oid: 13104, name: "referential_constraints", columns: `
		constraint_catalog constraint_schema constraint_name unique_constraint_catalog unique_constraint_schema
		unique_constraint_name match_option:varchar update_rule:varchar delete_rule:varchar`},
	{oid: 13105, name: "routines", columns: `
		specific_catalog specific_schema specific_name routine_catalog routine_schema routine_name routine_type:varchar
		module_catalog module_schema module_name udt_catalog udt_schema udt_name data_type:varchar
		character_maximum_length:int4 character_octet_length:int4 character_set_catalog character_set_schema
		character_set_name collation_catalog collation_schema collation_name numeric_precision:int4
		numeric_precision_radix:int4 numeric_scale:int4 datetime_precision:int4 interval_type:varchar
		interval_precision:int4 type_udt_catalog type_udt_schema type_udt_name scope_catalog scope_schema scope_name
		maximum_cardinality:int4 dtd_identifier routine_body:varchar routine_definition:varchar external_name:varchar
		external_language:varchar parameter_style:varchar is_deterministic:varchar sql_data_access:varchar
		is_null_call:varchar sql_path:varchar schema_level_routine:varchar max_dynamic_result_sets:int4
		is_user_defined_cast:varchar is_implicitly_invocable:varchar security_type:varchar to_sql_specific_catalog
		to_sql_specific_schema to_sql_specific_name as_locator:varchar created:timestamptz last_altered:timestamptz
		new_savepoint_level:varchar is_udt_dependent:varchar result_cast_from_data_type:varchar
		result_cast_as_locator:varchar result_cast_char_max_length:int4 result_cast_char_octet_length:int4
		result_cast_char_set_catalog result_cast_char_set_schema result_cast_char_set_name result_cast_collation_catalog
		result_cast_collation_schema result_cast_collation_name result_cast_numeric_precision:int4
		result_cast_numeric_precision_radix:int4 result_cast_numeric_scale:int4 result_cast_datetime_precision:int4
		result_cast_interval_type:varchar result_cast_interval_precision:int4 result_cast_type_udt_catalog
		result_cast_type_udt_schema result_cast_type_udt_name result_cast_scope_catalog result_cast_scope_schema
		result_cast_scope_name result_cast_maximum_cardinality:int4 result_cast_dtd_identifier`},
	{oid: 13107, name: "triggers", columns: `
		trigger_catalog trigger_schema trigger_name event_manipulation:varchar event_object_catalog event_object_schema
		event_object_table action_order:int4 action_condition:varchar action_statement:varchar action_orientation:varchar
		action_timing:varchar action_reference_old_table action_reference_new_table action_reference_old_row
		action_reference_new_row created:timestamptz`},
}
