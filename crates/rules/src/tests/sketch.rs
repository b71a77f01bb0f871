//! Builds designs without text. Every part, port and wire has a span of its own.

use backplane_design::PortType;
use backplane_design::{Connection, ConnectionKind, Design, Formalism, Port, PortId, PortKind, PortTypeId, SignalType};
use backplane_ir::{
    Clock, Dimension, ExprId, FileId, Instance, InstanceId, Kind, Origin, Role, Span, Type, VarId, Variable,
};

#[derive(Clone)]
pub struct Sketch {
    pub design: Design,
    spans: u32,
}

/// What a port carries, with the number of one of two types.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Carries {
    Power(u32),
    In(u32),
    Out(u32),
}

fn name(origin: Origin) -> backplane_ir::Name {
    format!("p{}", origin.span.start).into()
}

impl Sketch {
    pub fn new() -> Self {
        let mut sketch = Self { design: Design::default(), spans: 0 };
        for name in ["Pin", "Shaft"] {
            let pairs = vec![("e".into(), "f".into())];
            sketch.design.port_types.push(PortType { name: name.into(), domain: None, pairs, span: Span::NONE });
        }
        sketch.part(None, Formalism::Assembly);
        sketch
    }

    pub fn origin(&mut self, instance: InstanceId) -> Origin {
        self.spans += 1;
        Origin { instance, span: Span { file: FileId(0), start: self.spans, end: self.spans + 1 } }
    }

    pub fn part(&mut self, parent: Option<InstanceId>, mut formalism: Formalism) -> InstanceId {
        let origin = self.origin(self.design.model.instances.next_id());
        if let Formalism::SignalFlow(clock) = &mut formalism {
            *clock = Some(self.design.model.clocks.push(Clock { period: ExprId::ONE, offset: ExprId::ZERO, origin }));
        }
        let name = parent.map_or(String::new(), |_| format!("part{}", origin.instance.0)).into();
        self.design.formalisms.push(formalism);
        self.design.model.instances.push(Instance {
            name,
            parent,
            definition: "D".into(),
            span: origin.span,
            doc: None,
        })
    }

    fn variable(&mut self, origin @ Origin { instance, span }: Origin, role: Role) -> VarId {
        self.design
            .model
            .variables
            .push(Variable { role, ..Variable::new(name(origin), instance, Kind::Continuous, span) })
    }

    pub fn port(&mut self, instance: InstanceId, carries: Carries) -> PortId {
        let origin = self.origin(instance);
        let signal = |number: u32| {
            let dimension = Some(Dimension::of([number as i16, 0, 0, 0, 0, 0, 0]));
            SignalType { label: ["1", "m"][number as usize].into(), ty: Type::Real, dimension, resource: None }
        };
        let kind = match carries {
            Carries::Power(ty) => {
                let pair = (self.variable(origin, Role::Effort(None)), self.variable(origin, Role::Flow(None)));
                PortKind::Power { ty: PortTypeId(ty), pairs: vec![pair] }
            }
            Carries::In(ty) => PortKind::Input { ty: signal(ty), variable: self.variable(origin, Role::Input) },
            Carries::Out(ty) => PortKind::Output { ty: signal(ty), variable: self.variable(origin, Role::Output) },
        };
        self.design.ports.push(Port { name: name(origin), instance, kind, span: origin.span })
    }

    pub fn wire(&mut self, holder: InstanceId, kind: ConnectionKind, from: PortId, to: PortId) {
        let origin = self.origin(holder);
        self.design.connections.push(Connection { kind, from, to, origin });
    }
}
