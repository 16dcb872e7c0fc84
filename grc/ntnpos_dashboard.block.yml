id: ntnpos_dashboard
label: NTN Dashboard
category: '[NTN Positioning]'
flags:
- python
- need_qt_gui

parameters:
- id: scenario
  label: Scenario
  dtype: raw
  default: scenario
- id: gui_hint
  label: GUI Hint
  dtype: gui_hint
  default: ''
  hide: part

inputs:
- domain: message
  id: fix
- domain: message
  id: truth
  optional: true

asserts:
- ${ hasattr(scenario, 'network') }

templates:
  imports: from gnuradio import ntnpos
  make: |-
    ntnpos.dashboard(${scenario})
    ${ gui_hint() % 'self.{}.qwidget()'.format(id) }

documentation: |-
  Shows the base station and the track from above, the error ellipse, the error over time, SNRs and status. It needs Generate Options: QT GUI.
  Input:
    fix: from the Positioning Sink.
    truth: from the NTN Channel, if there is one. Without it no error is shown.

file_format: 1
