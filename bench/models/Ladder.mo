model Ladder "A step of 1 V into a line of connected RC stages"
  connector Pin
    Real v;
    flow Real i;
  end Pin;

  partial model TwoPin
    Pin p, n;
    Real i;
  equation
    i = p.i;
    p.i + n.i = 0;
  end TwoPin;

  model Resistor
    extends TwoPin;
    parameter Real R = 1;
    Real v;
  equation
    v = p.v - n.v;
    v = R * i;
  end Resistor;

  model Capacitor
    extends TwoPin;
    parameter Real C = 1e-3;
    Real v(start = 0, fixed = true);
  equation
    v = p.v - n.v;
    C * der(v) = i;
  end Capacitor;

  model Source
    extends TwoPin;
    parameter Real V = 1;
  equation
    p.v - n.v = V;
  end Source;

  model Ground
    Pin p;
  equation
    p.v = 0;
  end Ground;

  parameter Integer n = 1000;
  Source source;
  Ground ground;
  Resistor r[n];
  Capacitor c[n];
equation
  connect(source.n, ground.p);
  connect(source.p, r[1].p);
  for k in 1:n loop
    connect(r[k].n, c[k].p);
    connect(c[k].n, ground.p);
  end for;
  for k in 2:n loop
    connect(c[k - 1].p, r[k].p);
  end for;
end Ladder;
