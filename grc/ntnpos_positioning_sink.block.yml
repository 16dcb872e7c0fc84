id: ntnpos_positioning_sink
label: Positioning Sink
category: '[NTN Positioning]'
flags:
- python

parameters:
- id: scenario
  label: Scenario
  dtype: raw
  default: scenario
- id: output
  label: Output File
  dtype: file_save
  default: ''
- id: num_inputs
  label: Estimators
  dtype: int
  default: '1'
  hide: part

inputs:
- label: meas
  domain: stream
  dtype: byte
  vlen: 2048
  multiplicity: ${ num_inputs }

outputs:
- domain: message
  id: fix
  optional: true

asserts:
- ${ hasattr(scenario, 'network') }
- ${ 1 <= num_inputs <= 64 }
- ${ not output or output.lower().endswith(('.jsonl', '.csv', '.geojson', '.gpx', '.kml', '.nmea')) }

templates:
  imports: from gnuradio import ntnpos
  make: ntnpos.positioning_sink(${scenario}, ${output}, ${num_inputs})

documentation: |-
  Solves each measurement for position, clock offset, speed and CFO, with a covariance and a status.
  Input:
    One port for each estimator. All must be behind the same Frame Sync.
  Output:
    fix: a dictionary for each frame and estimator.
  Parameters:
    Output File: empty, or a name that ends in .jsonl or .csv; with a [site] in the scenario also .geojson, .gpx, .kml or .nmea. An earlier file is kept, with ~ added to its name.

file_format: 1
