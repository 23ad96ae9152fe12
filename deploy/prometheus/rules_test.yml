# promtool test rules rules_test.yml
rule_files: [rules.yml]
evaluation_interval: 5m
tests:
  - name: TimesteerDown fires
    interval: 1m
    input_series:
      - {series: 'up{job="timesteer"}', values: 0x20}
    alert_rule_test:
      - eval_time: 20m
        alertname: TimesteerDown
        exp_alerts:
          - exp_labels: {severity: critical, job: timesteer}
            exp_annotations:
              summary: "The daemon does not answer."
              runbook: docs/runbook.md#timesteerdown
  - name: TimesteerDown is silent
    interval: 1m
    input_series:
      - {series: 'up{job="timesteer"}', values: 1x20}
    alert_rule_test:
      - {eval_time: 20m, alertname: TimesteerDown, exp_alerts: []}
  - name: TimesteerRestarting fires
    interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{job="timesteer"}', values: 1x29 2x29 3x29 4x29 5x29 6x29}
    alert_rule_test:
      - eval_time: 160m
        alertname: TimesteerRestarting
        exp_alerts:
          - exp_labels: {severity: critical, job: timesteer}
            exp_annotations:
              summary: "The daemon restarts again and again."
              runbook: docs/runbook.md#timesteerrestarting
  - name: TimesteerRestarting is silent
    interval: 1m
    input_series:
      - {series: 'process_start_time_seconds{job="timesteer"}', values: 1x29 2x29 3x119}
    alert_rule_test:
      - {eval_time: 160m, alertname: TimesteerRestarting, exp_alerts: []}
  - name: TimesteerNoLeader fires
    interval: 1m
    input_series:
      - {series: 'timesteer_leader{instance="a"}', values: 0x20}
      - {series: 'timesteer_leader{instance="b"}', values: 0x20}
    alert_rule_test:
      - eval_time: 20m
        alertname: TimesteerNoLeader
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: "Every daemon stands by."
              runbook: docs/runbook.md#timesteernoleader
  - name: TimesteerNoLeader is silent
    interval: 1m
    input_series:
      - {series: 'timesteer_leader{instance="a"}', values: 0x20}
      - {series: 'timesteer_leader{instance="b"}', values: 1x20}
    alert_rule_test:
      - {eval_time: 20m, alertname: TimesteerNoLeader, exp_alerts: []}
  - name: TimesteerJobStuck fires once for all jobs
    interval: 1m
    input_series:
      - {series: 'timesteer_job_overdue_seconds{name="apply"}', values: 0+60x20}
      - {series: 'timesteer_job_overdue_seconds{name="refresh"}', values: 0+60x20}
      - {series: 'timesteer_job_overdue_seconds{name="store"}', values: 0x20}
    alert_rule_test:
      - eval_time: 20m
        alertname: TimesteerJobStuck
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: "A job is stuck."
              runbook: docs/runbook.md#timesteerjobstuck
  - name: TimesteerJobStuck is silent while the jobs catch up after a stop
    interval: 1m
    input_series:
      - {series: 'timesteer_job_overdue_seconds{name="apply"}', values: 0x16 90000x3}
    alert_rule_test:
      - {eval_time: 20m, alertname: TimesteerJobStuck, exp_alerts: []}
  - name: TimesteerNoForecast fires
    interval: 1m
    input_series:
      - {series: 'timesteer_utc_offset_bound_seconds', values: 1e-7+0x40}
    alert_rule_test:
      - eval_time: 40m
        alertname: TimesteerNoForecast
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: "There is no estimate of UTC."
              runbook: docs/runbook.md#timesteernoforecast
  - name: TimesteerNoForecast is silent after a step, and for a standby
    interval: 1m
    input_series:
      - {series: 'timesteer_utc_offset_bound_seconds{instance="a"}', values: 1e-7+0x40}
      - {series: 'timesteer_utc_offset_seconds{instance="a"}', values: 0x29 stale}
      - {series: 'timesteer_leader{instance="b"}', values: 0x40}
    alert_rule_test:
      - {eval_time: 40m, alertname: TimesteerNoForecast, exp_alerts: []}
  - name: TimesteerOffsetBeyondBound fires
    interval: 1m
    input_series:
      - {series: 'timesteer_utc_offset_seconds', values: -2e-7+0x20}
      - {series: 'timesteer_utc_offset_bound_seconds', values: 1e-7+0x20}
    alert_rule_test:
      - eval_time: 20m
        alertname: TimesteerOffsetBeyondBound
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: "UTC(lab) is beyond its bound."
              runbook: docs/runbook.md#timesteeroffsetbeyondbound
  - name: TimesteerOffsetBeyondBound is silent
    interval: 1m
    input_series:
      - {series: 'timesteer_utc_offset_seconds', values: -9e-8+0x20}
      - {series: 'timesteer_utc_offset_bound_seconds', values: 1e-7+0x20}
    alert_rule_test:
      - {eval_time: 20m, alertname: TimesteerOffsetBeyondBound, exp_alerts: []}
  - name: TimesteerOffsetHeadingForBound fires
    interval: 1m
    input_series:
      - {series: 'timesteer_utc_offset_in_a_week_seconds', values: 2e-7+0x20}
      - {series: 'timesteer_utc_offset_bound_seconds', values: 1e-7+0x20}
    alert_rule_test:
      - eval_time: 20m
        alertname: TimesteerOffsetHeadingForBound
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "Left alone, UTC(lab) passes its bound within a week."
              runbook: docs/runbook.md#timesteeroffsetheadingforbound
  - name: TimesteerOffsetHeadingForBound is silent
    interval: 1m
    input_series:
      - {series: 'timesteer_utc_offset_in_a_week_seconds', values: 9e-8+0x20}
      - {series: 'timesteer_utc_offset_bound_seconds', values: 1e-7+0x20}
    alert_rule_test:
      - {eval_time: 20m, alertname: TimesteerOffsetHeadingForBound, exp_alerts: []}
  - name: TimesteerHoldoverRunningOut fires
    interval: 1m
    input_series:
      - {series: 'timesteer_time_to_bound_seconds', values: 100000x20}
    alert_rule_test:
      - eval_time: 20m
        alertname: TimesteerHoldoverRunningOut
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "The uncertainty reaches the bound within three days."
              runbook: docs/runbook.md#timesteerholdoverrunningout
  - name: TimesteerHoldoverRunningOut is silent
    interval: 1m
    input_series:
      - {series: 'timesteer_time_to_bound_seconds', values: 900000x20}
    alert_rule_test:
      - {eval_time: 20m, alertname: TimesteerHoldoverRunningOut, exp_alerts: []}
  - name: TimesteerInstrumentFailing fires
    interval: 1m
    input_series:
      - {series: 'timesteer_failing{kind="counter",name="tic"}', values: 1x20}
    alert_rule_test:
      - eval_time: 20m
        alertname: TimesteerInstrumentFailing
        exp_alerts:
          - exp_labels: {severity: warning, kind: counter, name: tic}
            exp_annotations:
              summary: "The counter tic fails."
              runbook: docs/runbook.md#timesteerinstrumentfailing
  - name: TimesteerInstrumentFailing is silent
    interval: 1m
    input_series:
      - {series: 'timesteer_failing{kind="counter",name="tic"}', values: 1x5 0x15}
    alert_rule_test:
      - {eval_time: 20m, alertname: TimesteerInstrumentFailing, exp_alerts: []}
  - name: TimesteerReceiverWithoutSatellites fires
    interval: 1m
    input_series:
      - {series: 'timesteer_receiver_satellites{receiver="gps"}', values: 0x20}
    alert_rule_test:
      - eval_time: 20m
        alertname: TimesteerReceiverWithoutSatellites
        exp_alerts:
          - exp_labels: {severity: warning, receiver: gps}
            exp_annotations:
              summary: "gps is silent, or has lost its satellites."
              runbook: docs/runbook.md#timesteerreceiverwithoutsatellites
  - name: TimesteerReceiverWithoutSatellites is silent
    interval: 1m
    input_series:
      - {series: 'timesteer_receiver_satellites{receiver="gps"}', values: 8x20}
    alert_rule_test:
      - {eval_time: 20m, alertname: TimesteerReceiverWithoutSatellites, exp_alerts: []}
  - name: TimesteerTracksJumped fires
    interval: 1m
    input_series:
      - {series: 'timesteer_receiver_jumped{receiver="gps"}', values: 1x20}
    alert_rule_test:
      - eval_time: 20m
        alertname: TimesteerTracksJumped
        exp_alerts:
          - exp_labels: {severity: warning, receiver: gps}
            exp_annotations:
              summary: "The tracks of gps have jumped."
              runbook: docs/runbook.md#timesteertracksjumped
  - name: TimesteerTracksJumped is silent
    interval: 1m
    input_series:
      - {series: 'timesteer_receiver_jumped{receiver="gps"}', values: 0x20}
    alert_rule_test:
      - {eval_time: 20m, alertname: TimesteerTracksJumped, exp_alerts: []}
  - name: TimesteerReadingsStale fires
    interval: 1m
    input_series:
      - {series: 'timesteer_readings_stale{kind="clock",name="cs1"}', values: 1x20}
    alert_rule_test:
      - eval_time: 20m
        alertname: TimesteerReadingsStale
        exp_alerts:
          - exp_labels: {severity: warning, kind: clock, name: cs1}
            exp_annotations:
              summary: "The clock cs1 has no recent reading."
              runbook: docs/runbook.md#timesteerreadingsstale
  - name: TimesteerReadingsStale is silent
    interval: 1m
    input_series:
      - {series: 'timesteer_readings_stale{kind="clock",name="cs1"}', values: 1x5 0x15}
    alert_rule_test:
      - {eval_time: 20m, alertname: TimesteerReadingsStale, exp_alerts: []}
  - name: TimesteerJobFailing fires
    interval: 1m
    input_series:
      - {series: 'timesteer_failing{kind="job",name="average"}', values: 1x20}
    alert_rule_test:
      - eval_time: 20m
        alertname: TimesteerJobFailing
        exp_alerts:
          - exp_labels: {severity: warning, kind: job, name: average}
            exp_annotations:
              summary: "The job average fails."
              runbook: docs/runbook.md#timesteerjobfailing
  - name: TimesteerJobFailing is silent
    interval: 1m
    input_series:
      - {series: 'timesteer_failing{kind="job",name="average"}', values: 0x20}
    alert_rule_test:
      - {eval_time: 20m, alertname: TimesteerJobFailing, exp_alerts: []}
  - name: TimesteerFailingOnAndOff fires
    interval: 1m
    input_series:
      - {series: 'timesteer_failing{kind="counter",name="tic"}', values: 0 1 0 1 0 1 0 1 0 1 0 1 0 1 0 1 0 1 0 1}
    alert_rule_test:
      - eval_time: 20m
        alertname: TimesteerFailingOnAndOff
        exp_alerts:
          - exp_labels: {severity: warning, kind: counter, name: tic}
            exp_annotations:
              summary: "The counter tic fails on and off."
              runbook: docs/runbook.md#timesteerfailingonandoff
  - name: TimesteerFailingOnAndOff is silent
    interval: 1m
    input_series:
      - {series: 'timesteer_failing{kind="counter",name="tic"}', values: 0x5 1x2 0x5 1 0x5}
    alert_rule_test:
      - {eval_time: 20m, alertname: TimesteerFailingOnAndOff, exp_alerts: []}
  - name: TimesteerReferenceStale fires
    interval: 1m
    input_series:
      - {series: 'timesteer_reference_newest_timestamp_seconds{reference="cv"}', values: -400000+0x20}
      - {series: 'timesteer_reference_overdue_after_seconds{reference="cv"}', values: 345600x20}
    alert_rule_test:
      - eval_time: 20m
        alertname: TimesteerReferenceStale
        exp_alerts:
          - exp_labels: {severity: warning, reference: cv}
            exp_annotations:
              summary: "cv has no new value."
              runbook: docs/runbook.md#timesteerreferencestale
  - name: TimesteerReferenceStale fires for a link
    interval: 1m
    input_series:
      - {series: 'timesteer_reference_newest_timestamp_seconds{reference="far"}', values: -5000000+0x20}
      - {series: 'timesteer_reference_overdue_after_seconds{reference="far"}', values: 4752000x20}
    alert_rule_test:
      - eval_time: 20m
        alertname: TimesteerReferenceStale
        exp_alerts:
          - exp_labels: {severity: warning, reference: far}
            exp_annotations:
              summary: "far has no new value."
              runbook: docs/runbook.md#timesteerreferencestale
  - name: TimesteerReferenceStale is silent
    interval: 1m
    input_series:
      - {series: 'timesteer_reference_newest_timestamp_seconds{reference="cv"}', values: -200000+0x20}
      - {series: 'timesteer_reference_overdue_after_seconds{reference="cv"}', values: 345600x20}
    alert_rule_test:
      - {eval_time: 20m, alertname: TimesteerReferenceStale, exp_alerts: []}
  - name: TimesteerReferenceEmpty fires
    interval: 1m
    input_series:
      - {series: 'timesteer_reference_info{reference="far",kind="link"}', values: 1x70}
      - {series: 'timesteer_reference_info{reference="cv",kind="common-view"}', values: 1x70}
      - {series: 'timesteer_reference_newest_timestamp_seconds{reference="cv"}', values: 0x70}
    alert_rule_test:
      - eval_time: 70m
        alertname: TimesteerReferenceEmpty
        exp_alerts:
          - exp_labels: {severity: warning, reference: far, kind: link}
            exp_annotations:
              summary: "far has never delivered a value."
              runbook: docs/runbook.md#timesteerreferenceempty
  - name: TimesteerReferenceEmpty is silent
    interval: 1m
    input_series:
      - {series: 'timesteer_reference_info{reference="cv",kind="common-view"}', values: 1x70}
      - {series: 'timesteer_reference_newest_timestamp_seconds{reference="cv"}', values: 0x70}
    alert_rule_test:
      - {eval_time: 70m, alertname: TimesteerReferenceEmpty, exp_alerts: []}
  - name: TimesteerReferenceSetAside fires
    interval: 1m
    input_series:
      - {series: 'timesteer_reference_set_aside{reference="cv"}', values: 1x20}
    alert_rule_test:
      - eval_time: 20m
        alertname: TimesteerReferenceSetAside
        exp_alerts:
          - exp_labels: {severity: warning, reference: cv}
            exp_annotations:
              summary: "cv is far from the forecast."
              runbook: docs/runbook.md#timesteerreferencesetaside
  - name: TimesteerReferenceSetAside is silent
    interval: 1m
    input_series:
      - {series: 'timesteer_reference_set_aside{reference="cv"}', values: 0x20}
    alert_rule_test:
      - {eval_time: 20m, alertname: TimesteerReferenceSetAside, exp_alerts: []}
  - name: TimesteerClockAnomaly fires
    interval: 1m
    input_series:
      - {series: 'timesteer_clock_suspect{clock="cs1"}', values: 1x20}
    alert_rule_test:
      - eval_time: 20m
        alertname: TimesteerClockAnomaly
        exp_alerts:
          - exp_labels: {severity: warning, clock: cs1}
            exp_annotations:
              summary: "cs1 has left its course, or reports an alarm."
              runbook: docs/runbook.md#timesteerclockanomaly
  - name: TimesteerClockAnomaly is silent
    interval: 1m
    input_series:
      - {series: 'timesteer_clock_suspect{clock="cs1"}', values: 0x20}
    alert_rule_test:
      - {eval_time: 20m, alertname: TimesteerClockAnomaly, exp_alerts: []}
  - name: TimesteerCorrectionFailed fires
    interval: 1m
    input_series:
      - {series: 'timesteer_corrections_failed_total', values: 3x10 4x10}
    alert_rule_test:
      - eval_time: 20m
        alertname: TimesteerCorrectionFailed
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: "A correction failed."
              runbook: docs/runbook.md#timesteercorrectionfailed
  - name: TimesteerCorrectionFailed is silent
    interval: 1m
    input_series:
      - {series: 'timesteer_corrections_failed_total', values: 3x20}
    alert_rule_test:
      - {eval_time: 20m, alertname: TimesteerCorrectionFailed, exp_alerts: []}
  - name: TimesteerPullOverdue fires
    interval: 1m
    input_series:
      - {series: 'timesteer_pull_overdue_seconds', values: 0+60x20}
    alert_rule_test:
      - eval_time: 20m
        alertname: TimesteerPullOverdue
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: "A pull runs on past its end."
              runbook: docs/runbook.md#timesteerpulloverdue
  - name: TimesteerPullOverdue is silent
    interval: 1m
    input_series:
      - {series: 'timesteer_pull_overdue_seconds', values: 0x20}
    alert_rule_test:
      - {eval_time: 20m, alertname: TimesteerPullOverdue, exp_alerts: []}
  - name: TimesteerPullWithoutEnd fires
    interval: 1m
    input_series:
      - {series: 'timesteer_pull_without_end', values: 1x20}
    alert_rule_test:
      - eval_time: 20m
        alertname: TimesteerPullWithoutEnd
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "The daemon cannot end the running pull."
              runbook: docs/runbook.md#timesteerpullwithoutend
  - name: TimesteerPullWithoutEnd is silent
    interval: 1m
    input_series:
      - {series: 'timesteer_pull_without_end', values: 0x20}
    alert_rule_test:
      - {eval_time: 20m, alertname: TimesteerPullWithoutEnd, exp_alerts: []}
  - name: TimesteerPullOutdated fires
    interval: 1m
    input_series:
      - {series: 'timesteer_pull_outdated', values: 1x20}
    alert_rule_test:
      - eval_time: 20m
        alertname: TimesteerPullOutdated
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "The running pull was planned on data that have changed."
              runbook: docs/runbook.md#timesteerpulloutdated
  - name: TimesteerPullOutdated is silent
    interval: 1m
    input_series:
      - {series: 'timesteer_pull_outdated', values: 0x20}
    alert_rule_test:
      - {eval_time: 20m, alertname: TimesteerPullOutdated, exp_alerts: []}
  - name: TimesteerSettingWaiting fires
    interval: 1m
    input_series:
      - {series: 'timesteer_settings_waiting', values: 1x20}
    alert_rule_test:
      - eval_time: 20m
        alertname: TimesteerSettingWaiting
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "The actuator is to be set by hand."
              runbook: docs/runbook.md#timesteersettingwaiting
  - name: TimesteerSettingWaiting is silent
    interval: 1m
    input_series:
      - {series: 'timesteer_settings_waiting', values: 1x10 0x10}
    alert_rule_test:
      - {eval_time: 20m, alertname: TimesteerSettingWaiting, exp_alerts: []}
  - name: TimesteerCounterStuck fires
    interval: 1m
    input_series:
      - {series: 'timesteer_clock_reading_stuck{clock="cs1"}', values: 1x20}
    alert_rule_test:
      - eval_time: 20m
        alertname: TimesteerCounterStuck
        exp_alerts:
          - exp_labels: {severity: warning, clock: cs1}
            exp_annotations:
              summary: "The counter of cs1 is stuck."
              runbook: docs/runbook.md#timesteercounterstuck
  - name: TimesteerCounterStuck is silent
    interval: 1m
    input_series:
      - {series: 'timesteer_clock_reading_stuck{clock="cs1"}', values: 0x20}
    alert_rule_test:
      - {eval_time: 20m, alertname: TimesteerCounterStuck, exp_alerts: []}
  - name: TimesteerOnHold fires
    interval: 1m
    input_series:
      - {series: 'timesteer_holds_active', values: 1x20}
    alert_rule_test:
      - eval_time: 20m
        alertname: TimesteerOnHold
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "Steering is on hold."
              runbook: docs/runbook.md#timesteeronhold
  - name: TimesteerOnHold is silent
    interval: 1m
    input_series:
      - {series: 'timesteer_holds_active', values: 0x20}
    alert_rule_test:
      - {eval_time: 20m, alertname: TimesteerOnHold, exp_alerts: []}
  - name: TimesteerProposalWaiting fires
    interval: 1m
    input_series:
      - {series: 'timesteer_proposal_waiting_since_timestamp_seconds', values: -300000+0x20}
    alert_rule_test:
      - eval_time: 20m
        alertname: TimesteerProposalWaiting
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "No proposal has been decided for three days."
              runbook: docs/runbook.md#timesteerproposalwaiting
  - name: TimesteerProposalWaiting is silent
    interval: 1m
    input_series:
      - {series: 'timesteer_proposal_waiting_since_timestamp_seconds', values: -100000+0x20}
    alert_rule_test:
      - {eval_time: 20m, alertname: TimesteerProposalWaiting, exp_alerts: []}
  - name: TimesteerProposalStalled fires
    interval: 1m
    input_series:
      - {series: 'timesteer_proposal_stalled{state="blocked"}', values: 1x70}
    alert_rule_test:
      - eval_time: 70m
        alertname: TimesteerProposalStalled
        exp_alerts:
          - exp_labels: {severity: warning, state: blocked}
            exp_annotations:
              summary: "The newest proposal stays blocked."
              runbook: docs/runbook.md#timesteerproposalstalled
  - name: TimesteerProposalStalled is silent
    interval: 1m
    input_series:
      - {series: 'timesteer_proposal_stalled{state="approved"}', values: 0x60 1x10}
    alert_rule_test:
      - {eval_time: 70m, alertname: TimesteerProposalStalled, exp_alerts: []}
  - name: TimesteerHostDateJumped fires
    interval: 1m
    input_series:
      - {series: 'timesteer_host_date_jumped', values: 0x19 1}
    alert_rule_test:
      - eval_time: 20m
        alertname: TimesteerHostDateJumped
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "The host's date has jumped."
              runbook: docs/runbook.md#timesteerhostdatejumped
  - name: TimesteerHostDateJumped is silent
    interval: 1m
    input_series:
      - {series: 'timesteer_host_date_jumped', values: 0x20}
    alert_rule_test:
      - {eval_time: 20m, alertname: TimesteerHostDateJumped, exp_alerts: []}
  - name: TimesteerRoomOutOfRange fires
    interval: 1m
    input_series:
      - {series: 'timesteer_room_temperature_celsius{sensor="room"}', values: 29x20}
    alert_rule_test:
      - eval_time: 20m
        alertname: TimesteerRoomOutOfRange
        exp_alerts:
          - exp_labels: {severity: warning, sensor: room}
            exp_annotations:
              summary: "The room at room is out of range."
              runbook: docs/runbook.md#timesteerroomoutofrange
  - name: TimesteerRoomOutOfRange is silent
    interval: 1m
    input_series:
      - {series: 'timesteer_room_temperature_celsius{sensor="room"}', values: 23x20}
    alert_rule_test:
      - {eval_time: 20m, alertname: TimesteerRoomOutOfRange, exp_alerts: []}
  - name: TimesteerDatabaseAway fires
    interval: 1m
    input_series:
      - {series: 'timesteer_spool_bytes', values: 5000x20}
    alert_rule_test:
      - eval_time: 20m
        alertname: TimesteerDatabaseAway
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: "The database is away, or readings wait for it in the spool."
              runbook: docs/runbook.md#timesteerdatabaseaway
  - name: TimesteerDatabaseAway fires for a standby's spool
    interval: 1m
    input_series:
      - {series: 'timesteer_leader{instance="a"}', values: 1x20}
      - {series: 'timesteer_spool_bytes{instance="a"}', values: 0x20}
      - {series: 'timesteer_leader{instance="b"}', values: 0x20}
      - {series: 'timesteer_database_up{instance="b"}', values: 1x20}
      - {series: 'timesteer_spool_bytes{instance="b"}', values: 5000x20}
    alert_rule_test:
      - eval_time: 20m
        alertname: TimesteerDatabaseAway
        exp_alerts:
          - exp_labels: {severity: critical, instance: b}
            exp_annotations:
              summary: "The database is away, or readings wait for it in the spool."
              runbook: docs/runbook.md#timesteerdatabaseaway
  - name: TimesteerDatabaseAway is silent when a standby has stored its spool
    interval: 1m
    input_series:
      - {series: 'timesteer_leader{instance="a"}', values: 1x20}
      - {series: 'timesteer_spool_bytes{instance="a"}', values: 0x20}
      - {series: 'timesteer_leader{instance="b"}', values: 0x20}
      - {series: 'timesteer_database_up{instance="b"}', values: 1x20}
      - {series: 'timesteer_spool_bytes{instance="b"}', values: 5000x17 0x2}
    alert_rule_test:
      - {eval_time: 20m, alertname: TimesteerDatabaseAway, exp_alerts: []}
  - name: TimesteerDatabaseAway is silent
    interval: 1m
    input_series:
      - {series: 'timesteer_spool_bytes', values: 0x20}
    alert_rule_test:
      - {eval_time: 20m, alertname: TimesteerDatabaseAway, exp_alerts: []}
  - name: TimesteerDiskNearlyFull fires
    interval: 1m
    input_series:
      - {series: 'timesteer_disk_free_bytes', values: 1e9+0x20}
    alert_rule_test:
      - eval_time: 20m
        alertname: TimesteerDiskNearlyFull
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "Under 2 GB are free beside the database."
              runbook: docs/runbook.md#timesteerdisknearlyfull
  - name: TimesteerDiskNearlyFull is silent
    interval: 1m
    input_series:
      - {series: 'timesteer_disk_free_bytes', values: 5e10+0x20}
    alert_rule_test:
      - {eval_time: 20m, alertname: TimesteerDiskNearlyFull, exp_alerts: []}
  - name: TimesteerReadingsDropped fires
    interval: 1m
    input_series:
      - {series: 'timesteer_readings_dropped_total', values: 0x10 9x10}
    alert_rule_test:
      - eval_time: 20m
        alertname: TimesteerReadingsDropped
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: "Readings were lost."
              runbook: docs/runbook.md#timesteerreadingsdropped
  - name: TimesteerReadingsDropped fires for a loss before the first scrape
    interval: 1m
    input_series:
      - {series: 'timesteer_readings_dropped_total', values: _x10 9x10}
    alert_rule_test:
      - eval_time: 20m
        alertname: TimesteerReadingsDropped
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: "Readings were lost."
              runbook: docs/runbook.md#timesteerreadingsdropped
  - name: TimesteerReadingsDropped is silent six hours later
    interval: 1m
    input_series:
      - {series: 'timesteer_readings_dropped_total', values: 9x370}
    alert_rule_test:
      - {eval_time: 370m, alertname: TimesteerReadingsDropped, exp_alerts: []}
  - name: TimesteerReadingsDropped is silent
    interval: 1m
    input_series:
      - {series: 'timesteer_readings_dropped_total', values: 0x20}
    alert_rule_test:
      - {eval_time: 20m, alertname: TimesteerReadingsDropped, exp_alerts: []}
  - name: TimesteerNeedsAttention fires
    interval: 1m
    input_series:
      - {series: 'timesteer_attention_notes', values: 1x100 2x90}
    alert_rule_test:
      - eval_time: 190m
        alertname: TimesteerNeedsAttention
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: "Something has needed attention for three hours."
              runbook: docs/runbook.md#timesteerneedsattention
  - name: TimesteerNeedsAttention is silent
    interval: 1m
    input_series:
      - {series: 'timesteer_attention_notes', values: 0x100 1x90}
    alert_rule_test:
      - {eval_time: 190m, alertname: TimesteerNeedsAttention, exp_alerts: []}
