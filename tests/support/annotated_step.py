"""Small AP242 files: PMI entities appended to the text that CadQuery exports."""

import re

import cadquery as cq

MMC, LMC = ".MAXIMUM_MATERIAL_REQUIREMENT.", ".LEAST_MATERIAL_REQUIREMENT."


def rod(diameter, x, y, z0, z1):
    return cq.Solid.makeCylinder(diameter / 2, z1 - z0, (x, y, z0))


def exported(assembly, folder):
    assembly.export(str(folder / "plain.step"))
    return (folder / "plain.step").read_text()


class Annotated:
    """Adds annotations to a product of STEP text. Faces are found in the text alone, in their product's own frame."""

    def __init__(self, text, product):
        self.text, self.added = text, []
        self.entities = {int(n): "".join(body.split()) for n, body in re.findall(r"#(\d+) = ([^;]*);", text)}
        self.mm = self.add("(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT(.MILLI.,.METRE.))")
        inch = self.add(f"LENGTH_MEASURE_WITH_UNIT(LENGTH_MEASURE(25.4),{self.mm})")
        exponents = self.add("DIMENSIONAL_EXPONENTS(1.,0.,0.,0.,0.,0.,0.)")
        self.inch = self.add(f"(CONVERSION_BASED_UNIT('INCH',{inch})LENGTH_UNIT()NAMED_UNIT({exponents}))")
        self.unit, self.datums = self.mm, {}
        self.context = self.first(r"\(GEOMETRIC_REPRESENTATION_CONTEXT\(3\)")
        self.representation = self.first(r"ADVANCED_BREP_SHAPE_REPRESENTATION")
        self.of(product)

    def of(self, product):
        """What follows is stated on this product."""
        self.shape = self.first(rf"PRODUCT\('{product}'")
        for kind in ("PRODUCT_DEFINITION_FORMATION", "PRODUCT_DEFINITION", "PRODUCT_DEFINITION_SHAPE"):
            self.shape = self.first(rf"{kind}\(.*{self.shape}\b")
        return self

    def first(self, pattern):
        return next(f"#{number}" for number, body in self.entities.items() if re.match(pattern, body))

    def add(self, body):
        self.added.append(f"#{100_000 + len(self.added)}={body};\n")
        return self.added[-1].partition("=")[0]

    def save(self, path):
        head, end, tail = self.text.rpartition("ENDSEC;")
        path.write_text(head + "".join(self.added) + end + tail, encoding="utf-8")
        return path

    def _linked(self, body, index):
        return self.entities[int(re.findall(r"#(\d+)", body)[index])]

    def _on(self, kind, geometry, index):
        for number, body in self.entities.items():
            if body.startswith(kind) and (shape := self._linked(body, index)).startswith(geometry):
                shape = self._linked(shape, 0) if geometry == "SURFACE_CURVE" else shape
                if shape.startswith(("PLANE", "CYL", "CIRCLE")):
                    frame = self._linked(shape, 0)
                    point, axis = (_numbers(self._linked(frame, each)) for each in (0, 1))
                    yield f"#{number}", point, axis, 0 if geometry == "PLANE" else _numbers(shape)[-1]

    def hole(self, diameter, x=None):
        """The faces of the holes or pins of this diameter."""
        found = self._on("ADVANCED_FACE", "CYLINDRICAL_SURFACE", -1)
        return [face for face, at, _, radius in found if radius == diameter / 2 and x in (None, at[0])]

    def rim(self, diameter):
        found = self._on("EDGE_CURVE", "SURFACE_CURVE", -1)
        return [edge for edge, _, _, radius in found if radius == diameter / 2][:1]

    def flat(self, axis, place):
        found = self._on("ADVANCED_FACE", "PLANE", -1)
        return [face for face, at, normal, _ in found if abs(normal[axis]) == 1 and at[axis] == place]

    def aspect(self, faces, kind="SHAPE_ASPECT"):
        if len(faces) == 1:
            aspect = self.add(f"{kind}('','',{self.shape},.T.)")
            self.add(f"GEOMETRIC_ITEM_SPECIFIC_USAGE('','',{aspect},{self.representation},{faces[0]})")
            return aspect
        parts = "COMPOSITE_SHAPE_ASPECT()" + "DATUM_FEATURE()" * (kind == "DATUM_FEATURE")
        group = self.add(f"({parts}SHAPE_ASPECT('','pattern of features',{self.shape},.T.))")
        for face in faces:
            self.add(f"SHAPE_ASPECT_RELATIONSHIP('',$,{group},{self.aspect([face])})")
        return group

    def measure(self, value, name=""):
        number = f"MEASURE_WITH_UNIT(LENGTH_MEASURE({value if isinstance(value, str) else float(value)}),{self.unit})"
        return self.add(
            f"(LENGTH_MEASURE_WITH_UNIT()MEASURE_REPRESENTATION_ITEM(){number}REPRESENTATION_ITEM('{name}'))"
        )

    def size(self, faces, nominal, deviations=None, *, limits=None, fit=None, kind="diameter", to=None, note=None):
        if to is None:
            size = self.add(f"DIMENSIONAL_SIZE({self.aspect(faces)},'{kind}')")
        else:
            size = self.add(f"DIMENSIONAL_LOCATION('linear distance',$,{self.aspect(faces)},{self.aspect(to)})")
        items = [] if nominal is None else [self.measure(nominal, "nominal value")]
        items += map(self.measure, limits or (), ("lower limit", "upper limit"))
        items += [self.add(f"DESCRIPTIVE_REPRESENTATION_ITEM('dimensional note','{note}')")] if note else []
        if items:
            values = self.add(f"SHAPE_DIMENSION_REPRESENTATION('',({','.join(items)}),{self.context})")
            self.add(f"DIMENSIONAL_CHARACTERISTIC_REPRESENTATION({size},{values})")
        bands = [f"TOLERANCE_VALUE({','.join(map(self.measure, deviations))})"] if deviations else []
        for band in bands + ([f"LIMITS_AND_FITS({fit},'')"] if fit else []):
            self.add(f"PLUS_MINUS_TOLERANCE({self.add(band)},{size})")

    def datum(self, label, faces):
        self.datums[label] = self.add(f"DATUM('',$,{self.shape},.F.,'{label}')")
        self.add(f"SHAPE_ASPECT_RELATIONSHIP('',$,{self.aspect(faces, 'DATUM_FEATURE')},{self.datums[label]})")

    def _cell(self, text, kind="COMPARTMENT"):
        label, _, modifier = text.partition(" ")
        modifier = {"MMC": MMC, "LMC": LMC}.get(modifier, modifier)
        modifiers = f"(SIMPLE_DATUM_REFERENCE_MODIFIER({modifier}))" if modifier else "$"
        base = self.datums.get(label)
        base = base or f"COMMON_DATUM_LIST(({','.join(self._cell(each, 'ELEMENT') for each in label.split('-'))}))"
        return self.add(f"DATUM_REFERENCE_{kind}('',$,{self.shape},.F.,{base},{modifiers})")

    def frame(self, kind, faces, value, *datums, modifiers="", round_zone=True, projected=None, under=None):
        """A control frame. With no faces it is on the whole part, and `under` is the upper segment of a composite."""
        on = self.shape if faces is None else self.aspect(faces)
        parts = [f"GEOMETRIC_TOLERANCE('it''s, (one)','',{self.measure(value)},{on})", f"{kind.upper()}_TOLERANCE()"]
        if datums:
            system = self.add(f"DATUM_SYSTEM('',$,{self.shape},.F.,({','.join(map(self._cell, datums))}))")
            parts.append(f"GEOMETRIC_TOLERANCE_WITH_DATUM_REFERENCE(({system}))")
        parts += [f"GEOMETRIC_TOLERANCE_WITH_MODIFIERS(({modifiers}))"] if modifiers else []
        frame = self.add(f"({''.join(sorted(parts))})")
        if round_zone:
            form = self.add("TOLERANCE_ZONE_FORM('cylindrical or circular')")
            zone = self.add(f"TOLERANCE_ZONE('',$,{self.shape},.F.,({frame}),{form})")
            if projected:
                self.add(f"PROJECTED_ZONE_DEFINITION({zone},(),{on},{self.measure(projected)})")
        if under:
            self.add(f"GEOMETRIC_TOLERANCE_RELATIONSHIP('composite','',{under},{frame})")
        return frame


def _numbers(body):
    return [float(number) for number in re.findall(r"(?<=[(,])-?\d+\.\d*(?:E[-+]?\d+)?", body)]
