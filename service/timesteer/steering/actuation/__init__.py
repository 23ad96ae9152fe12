"""The state machine that alone decides what the actuator is sent.

`machine.advance` takes a `state.State` and one of `events`, and gives the next state and `orders`.
The daemon stores the state and carries out the orders. The machine keeps three promises:

1. The rate in force either rests, which means that it only follows the clock, or it is a `Pull`,
   whose end is part of the state. Nothing but a resting rate ever ends a pull.
2. No plan starts on data that have changed since it was made.
3. During an operator's hold, nothing is sent but what an operator has ordered.
"""
