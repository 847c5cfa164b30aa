<?xml version="1.0" ?>
<Integrator coupling="ends" numParameters="2" rotation="exact" thermometer="stencil" type="RefinedIntegrator" version="1">
	<Program constraintTolerance="1e-05" integrationForceGroups="-1" kineticEnergyExpression="m*v*v/2; refinedThermostat=CSVR; thermometer=stencil; rotation=exact" randomSeed="7" stepSize=".004" version="3">
		<GlobalVariables>
			<Variable name="temperature" value="300"/>
			<Variable name="collisionFrequency" value="10"/>
			<Variable name="heatBathEnergy" value="0"/>
			<Variable name="span" value="0"/>
			<Variable name="kinetic" value="0"/>
			<Variable name="dof" value="0"/>
			<Variable name="scale" value="0"/>
			<Variable name="deviate" value="0"/>
			<Variable name="cube" value="0"/>
			<Variable name="accepted" value="0"/>
			<Variable name="chiSquared" value="0"/>
		</GlobalVariables>
		<PerDofVariables/>
		<Computations>
			<Computation computationExpression="1" computationType="0" computationVariable="scale"/>
			<Computation computationExpression="kinetic &gt; 1e-12*(0.00831446261815324*temperature)" computationType="6" computationVariable=""/>
			<Computation computationExpression="0" computationType="0" computationVariable="accepted"/>
			<Computation computationExpression="accepted = 0" computationType="7" computationVariable=""/>
			<Computation computationExpression="gaussian" computationType="0" computationVariable="deviate"/>
			<Computation computationExpression="max(1 + deviate/sqrt(9*d), 0)^3; d = a + 2/3; a = (dof - 1)/2" computationType="0" computationVariable="cube"/>
			<Computation computationExpression="select(cube, step(deviate^2/2 + d*(1 - cube + log(cube)) - log(uniform)), 0); d = a + 2/3; a = (dof - 1)/2" computationType="0" computationVariable="accepted"/>
			<Computation computationExpression="" computationType="8" computationVariable=""/>
			<Computation computationExpression="select(a, 2*d*cube*uniform^(1/a), 0); d = a + 2/3; a = (dof - 1)/2" computationType="0" computationVariable="chiSquared"/>
			<Computation computationExpression="(2*step(first) - 1)*sqrt(first^2 + b*chiSquared); first = sqrt(c) + gaussian*sqrt(b);b = (1 - c)*(0.00831446261815324*temperature)/(2*kinetic); c = exp(-span*collisionFrequency)" computationType="0" computationVariable="scale"/>
			<Computation computationExpression="heatBathEnergy + (1 - scale^2)*kinetic" computationType="0" computationVariable="heatBathEnergy"/>
			<Computation computationExpression="" computationType="8" computationVariable=""/>
		</Computations>
		<Functions/>
	</Program>
	<Bodies>
		<Body atoms="0 1 2"/>
		<Body atoms="3 4"/>
	</Bodies>
</Integrator>
