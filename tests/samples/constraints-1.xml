<?xml version="1.0" ?>
<Integrator constraintTolerance="1e-05" integrationForceGroups="-1" kineticEnergyExpression="m*v*v/2; refinedThermostat=CSVR; thermometer=stencil; rotation=constraints" randomSeed="7" stepSize=".004" type="CustomIntegrator" version="3">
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
		<Variable name="mirror" value="0"/>
		<Variable name="seenKinetic" value="0"/>
		<Variable name="seenForces" value="0"/>
		<Variable name="seenStep" value="0"/>
		<Variable name="kineticNow" value="0"/>
		<Variable name="forcesNow" value="0"/>
	</GlobalVariables>
	<PerDofVariables>
		<startX>
			<Value x="0" y="0" z="0"/>
		</startX>
		<freeX>
			<Value x="0" y="0" z="0"/>
		</freeX>
		<acceleration>
			<Value x="0" y="0" z="0"/>
		</acceleration>
		<flight>
			<Value x="0" y="0" z="0"/>
		</flight>
		<trail>
			<Value x="0" y="0" z="0"/>
		</trail>
		<savedX>
			<Value x="0" y="0" z="0"/>
		</savedX>
		<savedV>
			<Value x="0" y="0" z="0"/>
		</savedV>
	</PerDofVariables>
	<Computations>
		<Computation computationExpression="" computationType="5" computationVariable=""/>
		<Computation computationExpression="m*v*v" computationType="2" computationVariable="kineticNow"/>
		<Computation computationExpression="f*f/m" computationType="2" computationVariable="forcesNow"/>
		<Computation computationExpression="max(abs(kineticNow - seenKinetic) - 1e-5*kineticNow,max(abs(forcesNow - seenForces) - 1e-4*forcesNow, abs(dt - seenStep))) &gt; 0" computationType="6" computationVariable=""/>
		<Computation computationExpression="" computationType="4" computationVariable=""/>
		<Computation computationExpression="x" computationType="1" computationVariable="savedX"/>
		<Computation computationExpression="v" computationType="1" computationVariable="savedV"/>
		<Computation computationExpression="f/m" computationType="1" computationVariable="acceleration"/>
		<Computation computationExpression="x" computationType="1" computationVariable="startX"/>
		<Computation computationExpression="v + (-dt)*acceleration/2" computationType="1" computationVariable="flight"/>
		<Computation computationExpression="startX + (-dt)*flight" computationType="1" computationVariable="freeX"/>
		<Computation computationExpression="startX + (-dt)*flight" computationType="1" computationVariable="x"/>
		<Computation computationExpression="" computationType="3" computationVariable=""/>
		<Computation computationExpression="flight + (x - freeX)/(-dt)" computationType="1" computationVariable="flight"/>
		<Computation computationExpression="f/m" computationType="1" computationVariable="acceleration"/>
		<Computation computationExpression="flight + (-dt)*acceleration/2" computationType="1" computationVariable="v"/>
		<Computation computationExpression="" computationType="4" computationVariable=""/>
		<Computation computationExpression="x" computationType="1" computationVariable="startX"/>
		<Computation computationExpression="startX + -dt*(v - dt*acceleration/2)" computationType="1" computationVariable="x"/>
		<Computation computationExpression="" computationType="3" computationVariable=""/>
		<Computation computationExpression="x - startX" computationType="1" computationVariable="trail"/>
		<Computation computationExpression="startX + 0" computationType="1" computationVariable="x"/>
		<Computation computationExpression="" computationType="3" computationVariable=""/>
		<Computation computationExpression="v + dt*acceleration/2" computationType="1" computationVariable="flight"/>
		<Computation computationExpression="startX + dt*flight" computationType="1" computationVariable="freeX"/>
		<Computation computationExpression="startX + dt*flight" computationType="1" computationVariable="x"/>
		<Computation computationExpression="" computationType="3" computationVariable=""/>
		<Computation computationExpression="flight + (x - freeX)/dt" computationType="1" computationVariable="flight"/>
		<Computation computationExpression="savedX" computationType="1" computationVariable="x"/>
		<Computation computationExpression="" computationType="3" computationVariable=""/>
		<Computation computationExpression="savedV" computationType="1" computationVariable="v"/>
		<Computation computationExpression="f/m" computationType="1" computationVariable="acceleration"/>
		<Computation computationExpression="m*v*(trail/dt + 5*flight + 2*v + dt*acceleration)/12" computationType="2" computationVariable="kinetic"/>
		<Computation computationExpression="" computationType="8" computationVariable=""/>
		<Computation computationExpression="11" computationType="0" computationVariable="dof"/>
		<Computation computationExpression="dt/2" computationType="0" computationVariable="span"/>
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
		<Computation computationExpression="scale*v" computationType="1" computationVariable="v"/>
		<Computation computationExpression="kinetic*scale^2" computationType="0" computationVariable="kinetic"/>
		<Computation computationExpression="f/m" computationType="1" computationVariable="acceleration"/>
		<Computation computationExpression="x" computationType="1" computationVariable="startX"/>
		<Computation computationExpression="startX + -dt*(v - dt*acceleration/2)" computationType="1" computationVariable="x"/>
		<Computation computationExpression="" computationType="3" computationVariable=""/>
		<Computation computationExpression="x - startX" computationType="1" computationVariable="trail"/>
		<Computation computationExpression="startX + 0" computationType="1" computationVariable="x"/>
		<Computation computationExpression="" computationType="3" computationVariable=""/>
		<Computation computationExpression="v + dt*acceleration/2" computationType="1" computationVariable="flight"/>
		<Computation computationExpression="startX + dt*flight" computationType="1" computationVariable="freeX"/>
		<Computation computationExpression="startX + dt*flight" computationType="1" computationVariable="x"/>
		<Computation computationExpression="" computationType="3" computationVariable=""/>
		<Computation computationExpression="flight + (x - freeX)/dt" computationType="1" computationVariable="flight"/>
		<Computation computationExpression="f/m" computationType="1" computationVariable="acceleration"/>
		<Computation computationExpression="flight + dt*acceleration/2" computationType="1" computationVariable="v"/>
		<Computation computationExpression="" computationType="4" computationVariable=""/>
		<Computation computationExpression="m*v*(trail/dt + 5*flight + 2*v + dt*acceleration)/12" computationType="2" computationVariable="kinetic"/>
		<Computation computationExpression="11" computationType="0" computationVariable="dof"/>
		<Computation computationExpression="dt/2" computationType="0" computationVariable="span"/>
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
		<Computation computationExpression="scale*v" computationType="1" computationVariable="v"/>
		<Computation computationExpression="kinetic*scale^2" computationType="0" computationVariable="kinetic"/>
		<Computation computationExpression="m*v*v" computationType="2" computationVariable="seenKinetic"/>
		<Computation computationExpression="m*acceleration^2" computationType="2" computationVariable="seenForces"/>
		<Computation computationExpression="dt" computationType="0" computationVariable="seenStep"/>
	</Computations>
	<Functions/>
</Integrator>
