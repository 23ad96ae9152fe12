groups:
  - name: timesteer
    rules:
      - alert: TimesteerDown
        expr: up{job="timesteer"} == 0 or absent(up{job="timesteer"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The daemon does not answer."
          runbook: docs/runbook.md#timesteerdown
      - alert: TimesteerRestarting
        # Each restart begins the other rules' waits afresh.
        expr: changes(process_start_time_seconds{job="timesteer"}[3h]) > 4
        labels: {severity: critical}
        annotations:
          summary: "The daemon restarts again and again."
          runbook: docs/runbook.md#timesteerrestarting
      - alert: TimesteerNoLeader
        expr: max(timesteer_leader) == 0
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "Every daemon stands by."
          runbook: docs/runbook.md#timesteernoleader
      - alert: TimesteerJobStuck
        expr: max without (name) (timesteer_job_overdue_seconds) > 600
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "A job is stuck."
          runbook: docs/runbook.md#timesteerjobstuck
      - alert: TimesteerNoForecast
        # The bound is there whenever the leader can read the database.
        expr: timesteer_utc_offset_bound_seconds unless timesteer_utc_offset_seconds
        for: 30m
        labels: {severity: critical}
        annotations:
          summary: "There is no estimate of UTC."
          runbook: docs/runbook.md#timesteernoforecast
      - alert: TimesteerOffsetBeyondBound
        expr: abs(timesteer_utc_offset_seconds) > timesteer_utc_offset_bound_seconds
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: "UTC(lab) is beyond its bound."
          runbook: docs/runbook.md#timesteeroffsetbeyondbound
      - alert: TimesteerOffsetHeadingForBound
        expr: abs(timesteer_utc_offset_in_a_week_seconds) > timesteer_utc_offset_bound_seconds
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Left alone, UTC(lab) passes its bound within a week."
          runbook: docs/runbook.md#timesteeroffsetheadingforbound
      - alert: TimesteerHoldoverRunningOut
        expr: timesteer_time_to_bound_seconds < 3 * 86400
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The uncertainty reaches the bound within three days."
          runbook: docs/runbook.md#timesteerholdoverrunningout
      - alert: TimesteerInstrumentFailing
        expr: timesteer_failing{kind=~"counter|sensor|health|receiver|actuator"} == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.kind }} {{ $labels.name }} fails."
          runbook: docs/runbook.md#timesteerinstrumentfailing
      - alert: TimesteerReceiverWithoutSatellites
        expr: timesteer_receiver_satellites < 4
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.receiver }} is silent, or has lost its satellites."
          runbook: docs/runbook.md#timesteerreceiverwithoutsatellites
      - alert: TimesteerTracksJumped
        expr: timesteer_receiver_jumped == 1
        labels: {severity: warning}
        annotations:
          summary: "The tracks of {{ $labels.receiver }} have jumped."
          runbook: docs/runbook.md#timesteertracksjumped
      - alert: TimesteerReadingsStale
        expr: timesteer_readings_stale == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.kind }} {{ $labels.name }} has no recent reading."
          runbook: docs/runbook.md#timesteerreadingsstale
      - alert: TimesteerJobFailing
        expr: timesteer_failing{kind!~"counter|sensor|health|receiver|actuator"} == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.kind }} {{ $labels.name }} fails."
          runbook: docs/runbook.md#timesteerjobfailing
      - alert: TimesteerFailingOnAndOff
        expr: changes(timesteer_failing[6h]) > 10
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.kind }} {{ $labels.name }} fails on and off."
          runbook: docs/runbook.md#timesteerfailingonandoff
      - alert: TimesteerReferenceStale
        expr: >-
          time() - timesteer_reference_newest_timestamp_seconds
          > on (instance, reference) timesteer_reference_overdue_after_seconds
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.reference }} has no new value."
          runbook: docs/runbook.md#timesteerreferencestale
      - alert: TimesteerReferenceEmpty
        expr: >-
          timesteer_reference_info
          unless on (instance, reference) timesteer_reference_newest_timestamp_seconds
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.reference }} has never delivered a value."
          runbook: docs/runbook.md#timesteerreferenceempty
      - alert: TimesteerReferenceSetAside
        expr: timesteer_reference_set_aside == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.reference }} is far from the forecast."
          runbook: docs/runbook.md#timesteerreferencesetaside
      - alert: TimesteerClockAnomaly
        expr: timesteer_clock_suspect == 1 or timesteer_clock_alarm == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.clock }} has left its course, or reports an alarm."
          runbook: docs/runbook.md#timesteerclockanomaly
      - alert: TimesteerCorrectionFailed
        expr: increase(timesteer_corrections_failed_total[6h]) > 0
        labels: {severity: critical}
        annotations:
          summary: "A correction failed."
          runbook: docs/runbook.md#timesteercorrectionfailed
      - alert: TimesteerPullOverdue
        expr: timesteer_pull_overdue_seconds > 300
        labels: {severity: critical}
        annotations:
          summary: "A pull runs on past its end."
          runbook: docs/runbook.md#timesteerpulloverdue
      - alert: TimesteerPullWithoutEnd
        expr: timesteer_pull_without_end == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The daemon cannot end the running pull."
          runbook: docs/runbook.md#timesteerpullwithoutend
      - alert: TimesteerPullOutdated
        expr: timesteer_pull_outdated == 1
        labels: {severity: warning}
        annotations:
          summary: "The running pull was planned on data that have changed."
          runbook: docs/runbook.md#timesteerpulloutdated
      - alert: TimesteerSettingWaiting
        expr: timesteer_settings_waiting == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The actuator is to be set by hand."
          runbook: docs/runbook.md#timesteersettingwaiting
      - alert: TimesteerCounterStuck
        expr: timesteer_clock_reading_stuck == 1
        labels: {severity: warning}
        annotations:
          summary: "The counter of {{ $labels.clock }} is stuck."
          runbook: docs/runbook.md#timesteercounterstuck
      - alert: TimesteerOnHold
        expr: timesteer_holds_active > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Steering is on hold."
          runbook: docs/runbook.md#timesteeronhold
      - alert: TimesteerProposalWaiting
        expr: time() - timesteer_proposal_waiting_since_timestamp_seconds > 3 * 86400
        labels: {severity: warning}
        annotations:
          summary: "No proposal has been decided for three days."
          runbook: docs/runbook.md#timesteerproposalwaiting
      - alert: TimesteerProposalStalled
        expr: timesteer_proposal_stalled == 1
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: "The newest proposal stays {{ $labels.state }}."
          runbook: docs/runbook.md#timesteerproposalstalled
      - alert: TimesteerHostDateJumped
        expr: timesteer_host_date_jumped == 1
        labels: {severity: warning}
        annotations:
          summary: "The host's date has jumped."
          runbook: docs/runbook.md#timesteerhostdatejumped
      - alert: TimesteerRoomOutOfRange
        expr: >-
          timesteer_room_temperature_celsius < 18 or timesteer_room_temperature_celsius > 28
          or timesteer_room_absolute_humidity_grams_per_cubic_meter > 20
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The room at {{ $labels.sensor }} is out of range."
          runbook: docs/runbook.md#timesteerroomoutofrange
      - alert: TimesteerDatabaseAway
        expr: timesteer_database_up == 0 or timesteer_spool_bytes > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The database is away, or readings wait for it in the spool."
          runbook: docs/runbook.md#timesteerdatabaseaway
      - alert: TimesteerDiskNearlyFull
        expr: timesteer_disk_free_bytes < 2e9
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Under 2 GB are free beside the database."
          runbook: docs/runbook.md#timesteerdisknearlyfull
      - alert: TimesteerReadingsDropped
        # increase() misses what was dropped before a new leader's first scrape.
        expr: >-
          increase(timesteer_readings_dropped_total[6h]) > 0
          or (timesteer_readings_dropped_total > 0
          unless last_over_time(timesteer_readings_dropped_total[1d] offset 6h))
        labels: {severity: critical}
        annotations:
          summary: "Readings were lost."
          runbook: docs/runbook.md#timesteerreadingsdropped
      - alert: TimesteerNeedsAttention
        # Also for all that has no rule of its own.
        expr: timesteer_attention_notes > 0
        for: 3h
        labels: {severity: warning}
        annotations:
          summary: "Something has needed attention for three hours."
          runbook: docs/runbook.md#timesteerneedsattention
