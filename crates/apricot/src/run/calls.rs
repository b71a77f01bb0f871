//! Makes objects and arrays, and calls methods.

use backplane_ir::{ExprId, Span};

use super::*;
use crate::program::Base;
use crate::syntax::ast::{Expr, ExprKind, Ident, Method, StatementKind};

const MOST_CALLS: usize = 200;
const MOST_ELEMENTS: f64 = 1e6;

impl<'p> Machine<'p> {
    /// Runs code as a method of `this` that is written in `class`, and returns its result.
    pub fn enter(
        &mut self,
        (this, class): (ObjectId, ClassId),
        locals: Vec<(Name, CellId)>,
        result: Ty,
        code: impl FnOnce(&mut Self) -> Ran<()>,
    ) -> Ran<Value> {
        let mut cell = |ty, value| self.cells.push(Cell { value, ty, span: Span::NONE, lasts: false });
        let exits = [(); 3].map(|()| cell(Ty::of(Base::Bool), Value::Scalar(ExprId::FALSE)));
        let result = cell(Ty { shared: result.shared && result.rank > 0, ..result }, Value::Nothing);
        self.frames.push(Frame { this, class, locals, exits, result });
        let done = code(self);
        self.frames.pop();
        done.map(|()| self.cells[result].value.clone())
    }

    /// Runs code as if it stood where `frame` was taken.
    pub fn within(&mut self, frame: &Frame, code: impl FnOnce(&mut Self) -> Ran<ExprId>) -> Ran<ExprId> {
        let mut found = ExprId::TRUE;
        let (place, void) = ((frame.this, frame.class), Ty::of(Base::Void));
        self.enter(place, frame.locals.clone(), void, |machine| code(machine).map(|value| found = value))?;
        Ok(found)
    }

    /// The current frame, with copies of its locals, so that a loop's counter keeps its value.
    pub fn capture(&mut self) -> Frame {
        let mut frame = self.frame().clone();
        for (_, cell) in &mut frame.locals {
            let value = self.read(*cell);
            *cell = self.cells.push(Cell { value, ..self.cells[*cell] });
        }
        frame
    }

    fn invoke(
        &mut self,
        place: (ObjectId, ClassId),
        method: &'p Method,
        arguments: Vec<Value>,
        span: Span,
    ) -> Ran<Value> {
        self.count_step(span)?;
        if self.frames.len() > MOST_CALLS {
            return fault("limit", format!("calls are nested more than {MOST_CALLS} deep"), span);
        }
        let mut locals = Vec::new();
        for (parameter, argument) in method.parameters.iter().zip(arguments) {
            let cell = self.new_cell(self.program.ty(&parameter.ty), parameter.name.span);
            self.assign(cell, argument, span)?;
            locals.push((parameter.name.text.clone(), cell));
        }
        let body = method.body.as_deref().unwrap_or_default();
        let is_parallel =
            &*method.name.text == "Discrete" && locals.is_empty() && self.program.is(place.1, ClassId::PARALLEL);
        let result = self.program.result(method);
        self.enter(place, locals, result, |it| if is_parallel { it.parallel(body, span) } else { it.block(body) })
    }

    /// Calls the method that the object's own class has.
    pub fn dispatch(&mut self, object: ObjectId, name: &str, arguments: Vec<Value>, span: Span) -> Ran<Value> {
        let found = self.objects[object].class.and_then(|class| self.program.method(class, name, arguments.len()));
        let Some((class, method)) = found else {
            return fault("unknown-name", format!("`{}` has no method `{name}`", self.class_name(object)), span);
        };
        if arguments.is_empty() && !self.network.admits(object, name, self.phase) {
            return Ok(Value::Nothing);
        }
        self.invoke((object, class), method, arguments, span)
    }

    pub fn call(&mut self, of: Option<&'p Expr>, name: &Ident, arguments: &'p [Expr], span: Span) -> Ran<Value> {
        let (program, &Frame { this, class, .. }) = (self.program, self.frame());
        let arity = arguments.len();
        let (target, holder) = match of.map(|of| (of, &of.kind)) {
            None if program.method(class, &name.text, arity).is_none() => return self.built_in(name, arguments, span),
            None => (Value::object(this), None),
            Some((_, ExprKind::Super)) => {
                let found = program.superclass(class).and_then(|parent| program.method(parent, &name.text, arity));
                let Some((class, method)) = found.filter(|found| found.1.body.is_some()) else {
                    return refuse("interface", format!("the superclass has no body for `{}`", name.text), span);
                };
                return self.arguments(arguments).and_then(|values| self.invoke((this, class), method, values, span));
            }
            Some((of, ExprKind::Name(holder, _))) => (self.evaluate(of)?, holder.as_deref()),
            Some((of, _)) => (self.evaluate(of)?, None),
        };
        let (values, at) = (self.arguments(arguments)?, of.map_or(span, |of| of.span));
        let is_array =
            matches!(&target, Value::Reference(all) if all.iter().any(|one| self.objects[one.1].class.is_none()));
        if &*name.text == "append" && arity == 1 && (is_array || target == Value::Reference(Vec::new())) {
            return self.append(target, &values[0], span);
        }
        self.for_objects(target, at, &mut |machine, object| {
            let method = machine.objects[object].class.and_then(|class| program.method(class, &name.text, arity));
            if method.is_some_and(|(_, method)| method.modifiers.native) {
                let holder = holder.map_or(Ok(Value::object(this)), |holder| machine.evaluate(holder))?;
                return machine.start(object, holder, span).map(|()| Value::Nothing);
            }
            machine.dispatch(object, &name.text, values.clone(), span)
        })
    }

    fn built_in(&mut self, name: &Ident, arguments: &'p [Expr], span: Span) -> Ran<Value> {
        match &*name.text {
            "dot" => self.derivative(arguments, span).map(Value::Scalar),
            "size" => self.evaluate(&arguments[0]).and_then(|array| self.size(array, span)).map(Value::Scalar),
            name => {
                let numbers: Vec<_> = arguments.iter().map(|argument| self.number(argument)).collect::<Ran<_>>()?;
                self.function(name, &numbers, span).map(Value::Scalar)
            }
        }
    }

    pub fn size(&mut self, array: Value, span: Span) -> Ran<ExprId> {
        let mut size = |it: &mut Self, array| Ok(Value::Scalar(it.exprs.number(it.objects[array].cells.len() as f64)));
        self.for_object(array, span, &mut size).and_then(|size| self.scalar(size, span))
    }

    /// A new array with one more element. Null counts as empty.
    fn append(&mut self, array: Value, last: &Value, span: Span) -> Ran<Value> {
        if array == Value::Reference(Vec::new()) {
            return self.array_of(Ty::of(Base::Unknown), vec![last.clone()], span);
        }
        self.for_object(array, span, &mut |machine, array| {
            let cells = machine.objects[array].cells.clone();
            let ty = cells.first().map_or(Ty::of(Base::Unknown), |&cell| machine.cells[cell].ty);
            let items = cells.into_iter().map(|cell| machine.read(cell)).chain([last.clone()]).collect();
            machine.array_of(ty, items, span)
        })
    }

    fn new_object(&mut self, class: Option<ClassId>, cells: Vec<CellId>, span: Span) -> ObjectId {
        self.objects.push(Object { class, cells, maker: self.frames.last().map(|frame| frame.this), span })
    }

    pub fn array_of(&mut self, element: Ty, items: Vec<Value>, span: Span) -> Ran<Value> {
        let mut cells = Vec::new();
        for item in items {
            self.count_step(span)?;
            cells.push(self.new_cell(element, span));
            if item != Value::Nothing {
                self.assign(cells[cells.len() - 1], item, span)?;
            }
        }
        Ok(Value::object(self.new_object(None, cells, span)))
    }

    pub fn new_array(&mut self, ty: Ty, sizes: &'p [Expr], span: Span) -> Ran<Value> {
        let Some((size, inner)) = sizes.split_first() else { return Ok(Value::Nothing) };
        let count = match self.number(size).map(|e| self.exprs.literal(e))? {
            Some(count) if (0.0..=MOST_ELEMENTS).contains(&count) => count as usize,
            Some(count) => {
                return fault(
                    if count > 0.0 { "limit" } else { "index-range" },
                    format!("an array has 0 to {MOST_ELEMENTS} elements, not {count:?}"),
                    size.span,
                );
            }
            None => return refuse("unsupported", "the size of an array cannot depend on the run", size.span),
        };
        let items = (0..count).map(|_| self.new_array(ty.element(), inner, span)).collect::<Ran<_>>()?;
        self.array_of(ty.element(), items, span)
    }

    pub fn construct(&mut self, class: ClassId, arguments: Vec<Value>, span: Span) -> Ran<ObjectId> {
        let program = self.program;
        (0..=program.fields(class).count()).try_for_each(|_| self.count_step(span))?;
        let cells = program.fields(class).map(|(_, field)| self.new_cell(program.ty(&field.ty), field.name.span));
        let cells = cells.collect();
        let object = self.new_object(Some(class), cells, span);
        self.initialise(object, class, arguments, span).map(|()| object)
    }

    /// As in Java: the superclass, then the initial values of the fields, then the constructor's body.
    fn initialise(&mut self, this: ObjectId, class: ClassId, arguments: Vec<Value>, span: Span) -> Ran<()> {
        let constructor = self.program.constructor(class, arguments.len());
        let first = constructor.and_then(|method| method.body.as_ref()?.first()).map(|statement| &statement.kind);
        if !matches!(first, Some(StatementKind::Call(Expr { kind: ExprKind::Delegate(..), .. }))) {
            if let Some(parent) = self.program.superclass(class) {
                self.initialise(this, parent, Vec::new(), span)?;
            }
            self.initialise_fields(this, class, span)?;
        }
        constructor.map_or(Ok(()), |method| self.invoke((this, class), method, arguments, span).map(drop))
    }

    fn initialise_fields(&mut self, this: ObjectId, class: ClassId, span: Span) -> Ran<()> {
        if self.frames.len() > MOST_CALLS {
            return fault("limit", format!("objects make each other more than {MOST_CALLS} deep"), span);
        }
        let fields = self.objects[this].class.into_iter().flat_map(|own| self.program.fields(own));
        let own: Vec<_> = fields.zip(self.objects[this].cells.clone()).filter(|field| field.0.0 == class).collect();
        let code =
            |machine: &mut Self| own.iter().try_for_each(|&((_, field), cell)| machine.initial_value(cell, field));
        self.enter((this, class), Vec::new(), Ty::of(Base::Void), code).map(drop)
    }

    /// `this(…)` or `super(…)`.
    pub fn delegate(&mut self, up: bool, arguments: &'p [Expr], span: Span) -> Ran<Value> {
        let (arguments, &Frame { this, class, .. }) = (self.arguments(arguments)?, self.frame());
        match self.program.superclass(class).filter(|_| up) {
            Some(parent) => {
                self.initialise(this, parent, arguments, span).and_then(|()| self.initialise_fields(this, class, span))
            }
            None => self.initialise(this, class, arguments, span),
        }
        .map(|()| Value::Nothing)
    }
}
