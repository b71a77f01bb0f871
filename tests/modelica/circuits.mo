package Circuits "A few electrical parts"
  type Volts = Real(unit = "V");
  connector Pin
    Volts v;
    flow Real i(unit = "A");
  end Pin;
  connector In = input Real;
  connector Out = output Real;

  partial model Branch
    Pin p, n annotation (Placement(at = {{0, 1}, {2, 3}}, label = "a \" and a )"));
    Volts v = p.v - n.v;
  equation
    p.i + n.i = 0;
  end Branch;

  model Resistor
    extends Branch;
    parameter Real R(unit = "Ohm") = 1;
  equation
    v = R * p.i;
  end Resistor;

  model Capacitor
    extends Branch(v(start = 0, fixed = true));
    parameter Real C = 1;
  equation
    C * der(v) = p.i;
  end Capacitor;

  model Diode "Ideal, as a curve in the parameter s"
    extends Branch;
    Boolean blocks(start = true) = s < 0;
  protected
    Real s;
  equation
    v = s * (if blocks then 1 else 0);
    p.i = s * (if blocks then 0 else 1);
  end Diode;

  model Supply
    extends Branch;
    input Volts level;
  equation
    v = level;
  end Supply;

  model Earth
    Pin p;
  equation
    p.v = 0;
  end Earth;

  model Loop "A supply, and two parts in series"
    Supply supply(level = 1);
    replaceable Resistor first(R = 2) constrainedby Branch;
    replaceable Capacitor second constrainedby Branch;
    Earth earth;
  equation
    connect(supply.p, first.p);
    connect(first.n, second.p);
    connect(second.n, supply.n);
    connect(supply.n, earth.p);
    annotation (experiment(StopTime = 1), Documentation(info = "<html>(</html>"));
  end Loop;
end Circuits;
